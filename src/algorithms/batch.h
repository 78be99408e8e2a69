/*
 * batch.h
 *		Counts the rows that have a cell ahead of those that have none.
 *
 * Whether a row's key has a cell is nothing that a CPU can predict, and each
 * step from the hash to the cell waits for memory.  So a batch of rows is taken
 * through one step at a time, in loops without such a branch, and all its hits
 * are counted first.  The algorithm then sees only the misses, in their order.
 *
 * The outcome is that of taking the rows one by one, because a hit matters to a
 * miss only when that one contests a cell of the same bucket.  Before a contest,
 * batch_take_back() undoes the later hits in its bucket, which are usually none,
 * and after it batch_recount() looks those rows up again.
 */
#ifndef SKETCH_BATCH_H
#define SKETCH_BATCH_H

#include "algorithms/cells.h"

/* Enough for cache misses to overlap, and few enough to fit an allocation of 2 kB with a header. */
#define BATCH_ROWS 56

/* Rows of a batch: bit i stands for row i. */
typedef uint64_t RowSet;

typedef struct Batch
{
	const Row *rows;
	uint32_t count;
	RowSet hits;				/* the rows that have been counted in a cell */
	uint32_t cells[BATCH_ROWS]; /* that cell; for a miss, one of its bucket */

	/* The low bits of each row's bucket, to be compared 16 at a time.  Zeros after the last. */
	uint16_t buckets[64];
} Batch;

/* These two return the misses among their rows. */
extern RowSet batch_count_hits(Batch *batch, Cells *cells, const Row *rows, uint32_t count);
extern RowSet batch_recount(Batch *batch, Cells *cells, RowSet rows);

/* Returns the rows after "row" that may be in its bucket, none of which is then counted. */
extern RowSet batch_take_back(Batch *batch, Cells *cells, uint32_t row);

static inline uint32_t
rowset_first(RowSet rows)
{
	return (uint32_t) __builtin_ctzll(rows);
}

#endif
