/*
 * coupons_union.h
 *		The union of two sets of coupons, either of which may be thinned.
 */
#ifndef SKETCH_COUPONS_UNION_H
#define SKETCH_COUPONS_UNION_H

#include "core/spread/coupons.h"

/* What the keys of two sketches, taken together, say of how much one adds to the other. */
typedef struct Novelty
{
	bool is_disjoint; /* the sketches have no other value in common */
	uint64_t values;  /* the other values of the sketch that has fewer, or COUPON_MAX_VALUES */

	/* Over the keys that coupons_observe() took, in fine values above each key's floor: */
	uint64_t offered; /* what the smaller sets had */
	uint64_t added;	  /* how much of that was new to the larger */
} Novelty;

/* In both, "items" has room for the coupons of both sets. */
extern void coupons_observe(Novelty *novelty, const Coupons *a, const Coupons *b, uint16_t *items);
extern Coupons coupons_union(const Coupons *a, const Coupons *b, const Novelty *novelty,
							 uint16_t *items);

#endif
