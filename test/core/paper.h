/*
 * paper.h
 *		Drives one algorithm a row at a time, to follow its paper's examples.
 *
 * The rows are given their hashes, so a test decides which keys share a bucket,
 * a counter or a fingerprint.
 */
#ifndef SKETCH_TEST_PAPER_H
#define SKETCH_TEST_PAPER_H

#include <math.h>

#include "input.h"

#define PAPER_COUNTERS 32
#define PAPER_DECAY 1.08

typedef struct Table
{
	const Algorithm *algorithm;
	Cells *cells;
} Table;

/* Replaces the table before it.  Each has a random sequence of its own. */
static inline Table
table_create(const Algorithm *algorithm, uint32_t cells, uint32_t depth, double decay)
{
	const Geometry geometry = {.cells = cells,
							   .counters = PAPER_COUNTERS,
							   .decay = (uint32_t) lround(decay * DECAY_ONE),
							   .depth = depth,
							   .seed = dice_bits()};

	arena_reset(test_arena);
	return (Table){algorithm, algorithm->create(&geometry, test_arena)};
}

/* Item n, below PAPER_COUNTERS, has counter n and fingerprints that no other item has. */
static inline Row
item(uint64_t n)
{
	return (Row){.key = key_of_word(n, 1),
				 .hash = n << 59 | (n + 1) << 20 | (n + 1) << 8 | (n + 1) << 1,
				 .weight = 1};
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
	const uint32_t cell = table.algorithm->find(table.cells, &row);

	if (cell == NO_CELL)
		return 0;
	return table.cells->offsets != NULL ? cells_score(table.cells, cell)
										: table.cells->counts[cell];
}

static inline uint64_t
counter_of(Table table, Row row)
{
	return cells_bound(table.cells, &row);
}

/* The papers draw smaller buckets than ours, so heavy items take the cells in excess. */
static inline void
occupy_cells(Table table, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		put_weighted(table, item(PAPER_COUNTERS - 1 - i), 1000);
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
