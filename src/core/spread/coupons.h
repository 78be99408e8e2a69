/*
 * coupons.h
 *		A mergeable count of distinct values.
 *
 * A value's hash picks a coupon: one of 512 columns, evenly, and a level, each
 * half as likely as the one before (Flajolet and Martin's bit matrix, held as
 * a sorted list).  A set of values is the set of its coupons, so a repeated
 * value changes nothing, and a union is a union of sets.  The number of coupons
 * gives the number of values: almost exactly while they are few, then to 3%.
 */
#ifndef SKETCH_COUPONS_H
#define SKETCH_COUPONS_H

#include "core/summary/summary.h"

#define COUPON_COLUMNS 512
#define COUPON_LEVELS 40
#define COUPON_END (COUPON_COLUMNS * COUPON_LEVELS)

typedef struct Coupons
{
	uint16_t *items; /* rising */
	uint16_t size;
	uint16_t allocated;
} Coupons;

extern void coupons_add(Coupons *set, uint16_t coupon, Arena *arena);
extern void coupons_merge(Coupons *set, const Coupons *more, Arena *arena);
extern void coupons_free(Coupons *set);
extern Count coupons_estimate(uint32_t size);

/* The coupon of a value, from its 48-bit sample hash. */
static inline uint16_t
coupon_of(uint64_t hash)
{
	const uint32_t level = COUPON_LEVELS - 1 - bit_length(hash / COUPON_COLUMNS);

	return (uint16_t) ((uint64_t) level * COUPON_COLUMNS + hash % COUPON_COLUMNS);
}

#endif
