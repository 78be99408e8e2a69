/*
 * shares.h
 *		The top k keys and all others, as shares of the total.
 *
 * The total is given as a Count.  That of a count sketch is exact, but that of a
 * spread sketch is an estimate, whose bounds widen those of a share.
 */
#ifndef SKETCH_SHARES_H
#define SKETCH_SHARES_H

#include "core/summary/summary.h"

typedef struct Share
{
	Key key;
	Count count;
	bool is_certain; /* the bounds prove that fewer than k keys have more */
} Share;

/* The estimates of the items and of "others" add up to the total exactly. */
typedef struct Shares
{
	uint32_t size;
	Share *items; /* largest first */
	bool has_others;
	Count others; /* all other keys together */
} Shares;

extern Shares rank_shares(const Summary *summary, Count total, uint64_t k, Arena *arena);

/* Of an empty stream every share is 0. */
static inline double
share_of_total(uint64_t count, uint64_t total)
{
	return count == 0 ? 0 : count >= total ? 1 : (double) count / (double) total;
}

#endif
