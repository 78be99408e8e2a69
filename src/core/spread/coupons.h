/*
 * coupons.h
 *		A mergeable count of distinct values.
 *
 * A value's hash picks a coupon: one of 512 columns, evenly, and a level, each
 * half as likely as the one before (Flajolet and Martin's bit matrix, held as
 * a sorted list).  A set of values is the set of its coupons, so a repeated
 * value changes nothing, and a union is a union of sets.  The number of coupons
 * gives the number of values: almost exactly while they are few, then to 3%.
 *
 * A set takes up to 300 bytes, which a stored sketch cannot afford for each key.
 * So a set can be *thinned*: it loses the levels below a floor, and keeps the
 * number of values that it stood for.  The count is as good as before.  The
 * coupons that are left are those of one value in 2^floor, the same values in
 * every set, and serve only to tell how much of another set is new in a union:
 * see coupons_union.c.
 */
#ifndef SKETCH_COUPONS_H
#define SKETCH_COUPONS_H

#include "core/summary/summary.h"

#define COUPON_COLUMNS 512
#define COUPON_LEVELS 40
#define COUPON_END (COUPON_COLUMNS * COUPON_LEVELS)

/* No more values than this can be told apart by hashes of 48 bits. */
#define COUPON_MAX_VALUES (UINT64_C(1) << 48)

/* coupons_fine_values() counts in sixteenths of a value. */
#define COUPON_FRACTION_BITS 4

/* What a thinned set remembers of the coupons that it lost. */
typedef struct Thinning
{
	uint64_t values; /* the estimate of its values, which may err beyond "most" */

	/* The sum of the counts of the whole sets that it unites; COUPON_MAX_VALUES if not known. */
	uint64_t most;

	/* The part of "values" that came from whole sets which had no value in common. */
	uint64_t settled : 56;

	/* A checksum of the lost coupons, by which a set knows its own copy in a union. */
	uint64_t check : 8;
} Thinning;

typedef struct Coupons
{
	uint16_t *items; /* rising */
	uint16_t size;
	uint8_t floor;	   /* the lowest level that it holds */
	Thinning thinning; /* only if "floor" is above 0 */
} Coupons;

/* These use integers only, because their results are stored. */
extern uint64_t coupons_fine_values(uint32_t size);
extern Coupons coupons_from_level(const Coupons *set, uint32_t level);
extern Coupons coupons_thin(const Coupons *set, uint32_t most, uint64_t values);
extern uint8_t coupons_check_of_union(const Coupons *a, const Coupons *b, uint32_t level);

/* What the set's count is at most, leaving aside the 3% by which that of a whole set errs. */
extern uint64_t coupons_most(const Coupons *set);

/* The coupon of a value, from its 48-bit sample hash. */
static inline uint16_t
coupon_of(uint64_t hash)
{
	const uint32_t level = COUPON_LEVELS - 1 - bit_length(hash / COUPON_COLUMNS);

	return (uint16_t) ((uint64_t) level * COUPON_COLUMNS + hash % COUPON_COLUMNS);
}

/* Up to 32 coupons, less than half a value is expected to share one with another. */
static inline uint64_t
coupons_values_of_size(uint32_t size)
{
	const uint64_t half = 1 << (COUPON_FRACTION_BITS - 1);

	if (LIKELY(size <= 32))
		return size;
	return min_u64((coupons_fine_values(size) + half) >> COUPON_FRACTION_BITS, COUPON_MAX_VALUES);
}

static inline uint64_t
coupons_values(const Coupons *set)
{
	return set->floor > 0 ? min_u64(set->thinning.values, set->thinning.most)
						  : coupons_values_of_size(set->size);
}

#endif
