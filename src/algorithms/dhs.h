/*
 * dhs.h
 *		The state of DHS, open to the test that follows the paper's cases.
 */
#ifndef SKETCH_DHS_H
#define SKETCH_DHS_H

#include "algorithms/toplist.h"

#define DHS_BUCKET_BYTES 16
#define DHS_LEVELS 3

/*
 * A cell of level 0, 1 or 2 (the paper's 1, 2 and 3) is a fingerprint and a
 * count of 8, 12 or 16 bits each.  The widest cells come first.
 */
typedef struct DhsBucket
{
	uint8_t bytes[DHS_BUCKET_BYTES];
	uint8_t cells[DHS_LEVELS]; /* how many of each level */
} DhsBucket;

typedef struct Dhs
{
	TopList list;
	DhsBucket *buckets;
	uint32_t width;
} Dhs;

typedef struct DhsCell
{
	uint32_t fingerprint;
	uint32_t count; /* 0 for an empty cell */
} DhsCell;

static inline uint32_t
dhs_field_bits(uint32_t level)
{
	return 8 + 4 * level;
}

static inline uint32_t
dhs_field_max(uint32_t level)
{
	return (UINT32_C(1) << dhs_field_bits(level)) - 1;
}

/* Each level has its own hash function: different bits of the key's hash. */
static inline uint32_t
dhs_fingerprint(uint64_t hash, uint32_t level)
{
	static const uint32_t shift[DHS_LEVELS] = {0, 8, 20};

	return (uint32_t) (hash >> shift[level]) & dhs_field_max(level);
}

static inline uint32_t
dhs_offset(const DhsBucket *bucket, uint32_t level, uint32_t index)
{
	return (level < 2 ? 4 * bucket->cells[2] : 0) + (level < 1 ? 3 * bucket->cells[1] : 0) +
		   index * (level + 2);
}

/* Reads four bytes; those past the last cell fall on "cells" and are masked off. */
static inline DhsCell
dhs_get(const DhsBucket *bucket, uint32_t level, uint32_t index)
{
	const uint32_t word = load_le32((const uint8_t *) bucket + dhs_offset(bucket, level, index));

	return (DhsCell){.fingerprint = word & dhs_field_max(level),
					 .count = word >> dhs_field_bits(level) & dhs_field_max(level)};
}

static inline void
dhs_put(DhsBucket *bucket, uint32_t level, uint32_t index, DhsCell cell)
{
	const uint32_t word = cell.fingerprint | cell.count << dhs_field_bits(level);
	uint8_t *const to = bucket->bytes + dhs_offset(bucket, level, index);

	for (uint32_t i = 0; i < level + 2; i++)
		to[i] = (uint8_t) (word >> 8 * i);
}

#endif
