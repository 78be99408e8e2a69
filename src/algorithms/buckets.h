/*
 * buckets.h
 *		Cells in buckets of eight, found by fingerprint: the table of
 *		HeavyCache, HeavyGuardian and InterestSketch.
 */
#ifndef SKETCH_BUCKETS_H
#define SKETCH_BUCKETS_H

#include "algorithms/algorithm.h"
#include "algorithms/match.h"

/* Half a cache line: with its counter, all that a row without a cell reads. */
typedef struct Bucket
{
	uint16_t fingerprints[BUCKET_CELLS];
	uint64_t floor;	   /* HeavyCache: how far a counter may rise without a contest */
	uint64_t failures; /* InterestSketch: failed replacements since the last one */
} Bucket;

typedef struct BucketTable
{
	Cells cells;
	Bucket *buckets;
	uint32_t width;
} BucketTable;

extern void buckets_init(BucketTable *table, const Geometry *geometry, uint32_t counter_bits,
						 Arena *arena);
extern uint32_t buckets_find(const Cells *cells, const Row *row);

/* Never 0, which marks an empty cell. */
static inline uint16_t
fingerprint_of(const Row *row)
{
	return (uint16_t) (row->hash | 1);
}

static inline uint32_t
buckets_index(const BucketTable *table, const Row *row)
{
	return hash_position(row->hash, table->width);
}

/* The first place in the bucket whose fingerprint matches, or the last place. */
static inline uint32_t
buckets_suggest(const BucketTable *table, uint32_t bucket, const Row *row)
{
	const uint32_t matches =
		match_fingerprints(table->buckets[bucket].fingerprints, fingerprint_of(row));

	return (uint32_t) __builtin_ctz(matches | 1 << (BUCKET_CELLS - 1));
}

/* A fingerprint only suggests a cell: the whole key decides. */
static inline uint32_t
buckets_find_in(const BucketTable *table, uint32_t bucket, const Row *row)
{
	uint32_t matches = match_fingerprints(table->buckets[bucket].fingerprints, fingerprint_of(row));

	for (; matches != 0; matches &= matches - 1)
	{
		const uint32_t cell = bucket * BUCKET_CELLS + (uint32_t) __builtin_ctz(matches);

		if (LIKELY(key_equal(table->cells.keys[cell], row->key)))
			return cell;
	}
	return NO_CELL;
}

/* The first cell of smallest score, or count if there are no scores.  Empty is smallest. */
static ALWAYS_INLINE uint32_t
buckets_weakest(const BucketTable *table, uint32_t bucket, bool scored)
{
	const Cells *const cells = &table->cells;
	uint32_t weakest = 0;
	uint64_t least = UINT64_MAX;

#pragma GCC unroll 8
	for (uint32_t i = 0; i < BUCKET_CELLS; i++)
	{
		const uint32_t cell = bucket * BUCKET_CELLS + i;
		const uint64_t value = scored ? cells_score(cells, cell) : cells->counts[cell];

		weakest ^= (weakest ^ cell) & (0 - (uint32_t) (value < least));
		least = min_u64(least, value);
	}
	return weakest;
}

/* Makes the row's key findable in the cell that it was admitted to. */
static inline void
buckets_label(BucketTable *table, uint32_t cell, const Row *row)
{
	table->buckets[cell / BUCKET_CELLS].fingerprints[cell % BUCKET_CELLS] = fingerprint_of(row);
}

/*
 * The part of insertion that HeavyGuardian and InterestSketch share.  A key
 * with a cell is counted, and a new one takes an empty cell; otherwise
 * "contest" settles the row against the bucket's weakest cell.
 */
static ALWAYS_INLINE void
buckets_insert_scored(BucketTable *table, const Row *rows, uint32_t count,
					  void (*contest)(BucketTable *table, uint32_t weakest, const Row *row))
{
	Cells *const cells = &table->cells;

	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t bucket = buckets_index(table, &rows[i]);

		__builtin_prefetch(
			&cells->keys[bucket * BUCKET_CELLS + buckets_suggest(table, bucket, &rows[i])]);
		__builtin_prefetch(&cells->counts[(size_t) bucket * BUCKET_CELLS]);
		__builtin_prefetch(&cells->offsets[(size_t) bucket * BUCKET_CELLS]);
	}
	for (const Row *row = rows; row < rows + count; row++)
	{
		const uint32_t bucket = buckets_index(table, row);
		uint32_t cell = buckets_find_in(table, bucket, row);

		if (cell != NO_CELL)
		{
			cells_hit(cells, cell, row);
			continue;
		}
		cell = buckets_weakest(table, bucket, true);
		if (LIKELY(cells->counts[cell] > 0))
			contest(table, cell, row);
		else
		{
			cells_admit_scored(cells, cell, row, row->weight);
			buckets_label(table, cell, row);
		}
	}
}

#endif
