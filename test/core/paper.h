/*
 * paper.h
 *		Drives one algorithm a row at a time, to follow its paper's examples.
 *
 * Keys are chosen by their hashes, so a test decides which share a counter or a
 * fingerprint.  All share the one bucket.
 */
#ifndef SKETCH_TEST_PAPER_H
#define SKETCH_TEST_PAPER_H

#include <math.h>

#include "input.h"

#define PAPER_COUNTERS 64
#define PAPER_DECAY 1.08

typedef struct Table
{
	const Algorithm *algorithm;
	Cells *cells;
} Table;

/* Replaces the table before it.  Each has a random sequence of its own. */
static inline Table
table_create(const Algorithm *algorithm, uint32_t filter_bytes, uint32_t depth, double decay)
{
	const Geometry geometry = {.cells = BUCKET_CELLS,
							   .counters = PAPER_COUNTERS,
							   .least_counters = PAPER_COUNTERS,
							   .filter_bytes = filter_bytes,
							   .decay = (uint32_t) lround(decay * DECAY_ONE),
							   .depth = depth,
							   .seed = dice_bits()};

	arena_reset(test_arena);

	const Table table = {algorithm, algorithm->create(&geometry, test_arena)};

	table.cells->seed = 0; /* that of item() */
	return table;
}

/* Item n, below PAPER_COUNTERS, has counter n and fingerprints that no other item has. */
static inline Row
item(uint64_t n)
{
	static Key keys[PAPER_COUNTERS];

	/* An evicted key is hashed anew to find its counter, so the key itself must lead there. */
	for (uint64_t word = 0; key_length(keys[n]) == 0; word++)
	{
		if (hash_position(key_hash(key_of_word(word, 8), 0), PAPER_COUNTERS) == n)
			keys[n] = key_of_word(word, 8);
	}
	return (Row){
		.key = keys[n], .hash = n << 58 | (n + 1) << 20 | (n + 1) << 8 | (n + 1) << 1, .weight = 1};
}

static inline void
put_weighted(Table table, Row row, uint64_t weight)
{
	row.weight = weight;
	table.algorithm->insert(table.cells, &row, 1);
}

static inline void
put(Table table, Row row)
{
	put_weighted(table, row, 1);
}

/* The count that the paper keeps for the item by name, or 0 if it has no cell. */
static inline uint64_t
value_of(Table table, Row row)
{
	const uint32_t cell = cells_find(table.cells, &row);

	return cell == NO_CELL ? 0 : cells_score(table.cells, cell);
}

static inline uint64_t
counter_of(Table table, Row row)
{
	return cells_bound(table.cells, &row);
}

/* The papers draw smaller buckets than ours, so heavy items take all cells but "free_cells". */
static inline void
occupy_cells(Table table, uint32_t free_cells, uint64_t weight)
{
	for (uint32_t i = 0; i < BUCKET_CELLS - free_cells; i++)
		put_weighted(table, item(PAPER_COUNTERS - 1 - i), weight);
}

typedef struct Odds
{
	double tries;
	double successes;
} Odds;

static inline bool
observe(Odds *odds, bool success)
{
	odds->tries++;
	odds->successes += success;
	return success;
}

/* Within four standard deviations, over enough tries for that to mean something. */
#define CHECK_ODDS(odds, chance)                                                                   \
	(CHECK((odds).tries >= 200), CHECK_NEAR((odds).successes / (odds).tries, (chance),             \
											4 * sqrt((chance) * (1 - (chance)) / (odds).tries)))

#endif
