/*
 * cells.h
 *		The keys that an algorithm tracks by name, and their bounds.
 *
 * The papers' own counts decay, or are inherited from another key, so they
 * bound nothing.  Here every row ends in exactly one of cells_hit(),
 * cells_miss() and cells_admit(), and these keep, for any algorithm:
 *
 *	 a key with a cell:	   count - slack <= its true count <= count
 *	 any other key:		   its true count <= its counter in the ledger
 */
#ifndef SKETCH_CELLS_H
#define SKETCH_CELLS_H

#include "algorithms/ledger.h"
#include "base/keystore.h"

#define NO_CELL UINT32_MAX

typedef struct Row
{
	Key key;
	uint64_t hash;
	uint64_t weight; /* at least 1 */
} Row;

/* What is known of a key from before it got its cell. */
typedef struct Past
{
	uint64_t slack; /* the most that it can have had */
	Guess guess;	/* what it probably had */
	uint32_t slot;	/* its counter in the ledger */
} Past;

/*
 * An array in which a row's place goes by hash_position().  Even an empty one
 * must start somewhere real: prefetching an unmapped address is slow.
 */
typedef struct Region
{
	const void *start;
	size_t bytes;
} Region;

static ALWAYS_INLINE void
region_prefetch(Region region, uint64_t hash)
{
	__builtin_prefetch((const uint8_t *) region.start + ((hash >> 32) * region.bytes >> 32));
}

static inline Region
region_of_ledger(const Ledger *ledger)
{
	return (Region){ledger->counters, ledger_bytes(ledger)};
}

/* Parallel arrays, so that a hit touches only what it needs. */
typedef struct Cells
{
	uint32_t size;
	Key *keys;
	uint64_t *counts; /* 0 for an empty cell */
	Past *pasts;
	uint64_t *offsets; /* count less the algorithm's own score; NULL if it has none */
	Ledger ledger;
	KeyStore store;
	Region buckets; /* what the algorithm reads first for a row, to be fetched early; or empty */
} Cells;

extern void *cache_aligned_zeros(Arena *arena, size_t size);
extern void cells_init(Cells *cells, uint32_t size, uint32_t counters, uint32_t counter_bits,
					   Arena *arena);
extern void cells_enable_scores(Cells *cells);

/* The row's key has this cell. */
static inline void
cells_hit(Cells *cells, uint32_t cell, const Row *row)
{
	cells->counts[cell] += row->weight;
}

/* The most that a key without a cell can have had before this row. */
static inline uint64_t
cells_bound(const Cells *cells, const Row *row)
{
	return ledger_get(&cells->ledger, ledger_slot(&cells->ledger, row->hash));
}

/* The row's key has no cell and gets none. */
static inline void
cells_miss(Cells *cells, const Row *row)
{
	ledger_add(&cells->ledger, ledger_slot(&cells->ledger, row->hash), row->weight);
}

/*
 * Gives a cell to the row's key, whose earlier count is at most "slack".  The
 * key that had the cell is left to its counter.
 */
static inline void
cells_admit(Cells *cells, uint32_t cell, const Row *row, uint64_t slack)
{
	Ledger *const ledger = &cells->ledger;
	Past *const past = &cells->pasts[cell];

	ledger_raise(ledger, past->slot, cells->counts[cell]);
	keystore_assign(&cells->store, &cells->keys[cell], row->key);
	cells->counts[cell] = slack + row->weight;
	*past = (Past){.slack = slack,
				   .guess = guess_of(slack) - ledger_noise(ledger),
				   .slot = ledger_slot(ledger, row->hash)};
}

/* The count that the paper's algorithm keeps for a cell.  Hits raise it too. */
static inline uint64_t
cells_score(const Cells *cells, uint32_t cell)
{
	return cells->counts[cell] - cells->offsets[cell];
}

static inline void
cells_set_score(Cells *cells, uint32_t cell, uint64_t score)
{
	cells->offsets[cell] = cells->counts[cell] - score;
}

/* cells_admit() for an algorithm with scores. */
static inline void
cells_admit_scored(Cells *cells, uint32_t cell, const Row *row, uint64_t score)
{
	cells_admit(cells, cell, row, cells_bound(cells, row));
	cells_set_score(cells, cell, score);
}

#endif
