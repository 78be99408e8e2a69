/*
 * cut.h
 *		Choosing the best items within limits on both their number and their cost.
 */
#ifndef SKETCH_CUT_H
#define SKETCH_CUT_H

#include "base/bits.h"

/* An item is one word: a rank of up to 49 bits, above its cost. */
#define CUT_COST_BITS 15
#define CUT_COST_MAX ((UINT64_C(1) << CUT_COST_BITS) - 1)

typedef struct Quota
{
	size_t least; /* items that are kept whatever they cost */
	size_t most;
	size_t cost;
} Quota;

/* The items above "rank" are kept, and "ties" of those at it. */
typedef struct Cut
{
	uint64_t rank;
	size_t ties;
} Cut;

/* Keeps items by falling rank while the quota lasts.  Overwrites them. */
extern Cut cut_choose(uint64_t *items, size_t count, Quota quota);

static inline uint64_t
cut_item(uint64_t rank, size_t cost)
{
	return rank << CUT_COST_BITS | min_u64(cost, CUT_COST_MAX);
}

/* Ask once for each item. */
static inline bool
cut_keeps(Cut *cut, uint64_t rank)
{
	const bool wins_tie = rank == cut->rank && cut->ties > 0;

	cut->ties -= wins_tie;
	return rank > cut->rank || wins_tie;
}

#endif
