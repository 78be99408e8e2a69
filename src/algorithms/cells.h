/*
 * cells.h
 *		The keys that an algorithm tracks by name, and their bounds.
 *
 * A key's hash picks a bucket of 16 cells, and a fingerprint finds it there.
 * A cell holds the key and four numbers:
 *
 *	 score	 what the algorithm takes the key's count to be
 *	 prior	 the part of the score that stands for rows before its admission
 *	 slack	 the most that the key can have had before its admission
 *	 entry	 the weight of the row that was admitted, less 1, if it got a prior
 *
 * Only the score grows with the key's rows.  The others are about as small as
 * the weakest scores, so they usually take a byte or two each, or less.
 *
 * The papers' own counts decay, or are inherited from another key, so they
 * bound nothing.  Here every row ends in exactly one of cells_hit(),
 * cells_miss() and cells_admit(), and these keep, for any algorithm:
 *
 *	 a key with a cell:	 seen <= its true count <= seen + slack,
 *						 where seen = score - prior
 *	 any other key:		 its true count <= its counter in the count-min array
 */
#ifndef SKETCH_CELLS_H
#define SKETCH_CELLS_H

#include "algorithms/countmin.h"
#include "algorithms/match.h"
#include "base/keytable.h"

#define NO_CELL UINT32_MAX
#define BUCKET_CELLS 16

typedef struct Row
{
	Key key;
	uint64_t hash;	 /* key_hash() with the geometry's seed */
	uint64_t weight; /* at least 1 */
} Row;

/* The sizes and settings of an algorithm's state. */
typedef struct Geometry
{
	uint32_t cells;			 /* keys tracked by name, at least */
	uint32_t far_key_bytes;	 /* what long keys are expected to take for each cell */
	uint32_t counters;		 /* the count-min array's width at the start */
	uint32_t least_counters; /* and at the least; see countmin.h */
	uint32_t filter_bytes;	 /* for the structure in front of a top list; see toplist.h */
	uint32_t decay;
	uint32_t depth;
	uint64_t seed;
} Geometry;

/* Parallel arrays, so that a row touches only what it needs. */
typedef struct Cells
{
	uint32_t size;
	uint32_t bucket_count;
	uint16_t *fingerprints; /* 0 for an empty cell */
	KeyTable keys;
	Packed scores; /* of 32 or 64 bits; 0 for an empty cell */
	Packed priors;
	Packed slacks;
	Packed entries;
	Packed past_counts; /* replace the priors in estimates; of length 0 in most algorithms */
	CountMin countmin;
	uint64_t seed;
} Cells;

/*
 * An array in which a row's place goes by hash_position().  Even an empty one
 * must start somewhere real: prefetching an unmapped address is slow.
 */
typedef struct Region
{
	const void *start;
	size_t bytes;
} Region;

extern void cells_init(Cells *cells, const Geometry *geometry, Arena *arena);
extern void cells_admit(Cells *cells, uint32_t cell, const Row *row, uint64_t score,
						uint64_t slack);
extern uint32_t cells_weakest(const Cells *cells, uint32_t bucket);

static ALWAYS_INLINE void
region_prefetch(Region region, uint64_t hash)
{
	__builtin_prefetch((const uint8_t *) region.start + ((hash >> 32) * region.bytes >> 32));
}

static inline Region
region_of_countmin(const CountMin *countmin)
{
	return (Region){countmin->counters.items, countmin_bytes(countmin)};
}

/* Never 0, which marks an empty cell. */
static inline uint16_t
fingerprint_of(const Row *row)
{
	return (uint16_t) (row->hash | 1);
}

static inline uint32_t
cells_bucket(const Cells *cells, const Row *row)
{
	return hash_position(row->hash, cells->bucket_count);
}

/* A bit for each cell of the row's bucket that has its fingerprint. */
static ALWAYS_INLINE uint32_t
cells_match(const Cells *cells, const Row *row)
{
	return match_16(&cells->fingerprints[(size_t) cells_bucket(cells, row) * BUCKET_CELLS],
					fingerprint_of(row));
}

/* Starts to fetch the buckets and counters of rows that are about to be taken one by one. */
static ALWAYS_INLINE void
cells_prefetch(const Cells *cells, const Row *rows, uint32_t count)
{
	for (const Row *row = rows; row < rows + count; row++)
	{
		__builtin_prefetch(&cells->fingerprints[(size_t) cells_bucket(cells, row) * BUCKET_CELLS]);
		region_prefetch(region_of_countmin(&cells->countmin), row->hash);
	}
}

/* Starts to fetch all that an admission to the cell reads, which it would wait for in turn. */
static ALWAYS_INLINE void
cells_prefetch_cell(const Cells *cells, uint32_t cell)
{
	__builtin_prefetch(keytable_address(&cells->keys, cell));
	packed_prefetch(&cells->priors, cell);
	packed_prefetch(&cells->slacks, cell);
	packed_prefetch(&cells->entries, cell);
}

/* The cell of the row's key, or NO_CELL.  A fingerprint only suggests one: the key decides. */
static ALWAYS_INLINE uint32_t
cells_find(const Cells *cells, const Row *row)
{
	for (uint32_t matches = cells_match(cells, row); matches != 0; matches &= matches - 1)
	{
		const uint32_t cell =
			cells_bucket(cells, row) * BUCKET_CELLS + (uint32_t) __builtin_ctz(matches);

		if (LIKELY(key_equal(keytable_get(&cells->keys, cell), row->key)))
			return cell;
	}
	return NO_CELL;
}

static ALWAYS_INLINE uint64_t
cells_score(const Cells *cells, uint32_t cell)
{
	return LIKELY(cells->scores.bits == 32) ? packed_load(cells->scores.items, cell, 32)
											: packed_load(cells->scores.items, cell, 64);
}

/* The weight of the key's rows since it got the cell. */
static inline uint64_t
cells_seen(const Cells *cells, uint32_t cell)
{
	return cells_score(cells, cell) - packed_get(&cells->priors, cell);
}

static inline uint64_t
cells_upper(const Cells *cells, uint32_t cell)
{
	return cells_seen(cells, cell) + packed_get(&cells->slacks, cell);
}

/*
 * What the key probably had before its admission.  Of the many keys whose
 * counter or fingerprint is high by chance, it is the luckiest that get in, so
 * the prior alone is no evidence.  It is believed as far as the key has come
 * again since: a key that was seen just once is estimated at that one row.
 */
static inline uint64_t
cells_past(const Cells *cells, uint32_t cell)
{
	const uint64_t since = cells_seen(cells, cell) - packed_get(&cells->entries, cell) - 1;
	const Packed *const past_counts =
		cells->past_counts.length > 0 ? &cells->past_counts : &cells->priors;

	return min_u64(packed_get(past_counts, cell), since);
}

/* The most that a key without a cell can have had before this row. */
static ALWAYS_INLINE uint64_t
cells_bound(const Cells *cells, const Row *row)
{
	return countmin_get(&cells->countmin, countmin_slot(&cells->countmin, row->hash));
}

/* The row's key has this cell. */
static ALWAYS_INLINE void
cells_hit(Cells *cells, uint32_t cell, const Row *row)
{
	const uint64_t score = cells_score(cells, cell) + row->weight;

	if (LIKELY(score <= UINT32_MAX && cells->scores.bits == 32))
		packed_bump(cells->scores.items, cell, row->weight, 32);
	else
		packed_set(&cells->scores, cell, score);
}

/* The row's key has no cell and gets none. */
static ALWAYS_INLINE void
cells_miss(Cells *cells, const Row *row)
{
	countmin_add(&cells->countmin, countmin_slot(&cells->countmin, row->hash), row->weight);
}

#endif
