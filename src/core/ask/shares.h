/*
 * shares.h
 *		Questions about the keys' shares of the total: the top k, and what moved.
 *
 * Both take the total as a Count.  That of a count sketch is exact, but that of
 * a spread sketch is an estimate, whose bounds widen those of a share.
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

typedef struct Trend
{
	Key key;
	double old_share;
	double new_share;
	double change;
	double lower;
	double upper;
} Trend;

typedef struct Trends
{
	uint32_t size;
	Trend *items;		 /* by absolute change, and ties in the byte order of their keys */
	double unlisted_max; /* the most that the share of a key named by neither side can have moved */
} Trends;

extern Shares rank_shares(const Summary *summary, Count total, uint64_t k, Arena *arena);
extern Trends rank_trends(const Summary *old, Count old_total, const Summary *new, Count new_total,
						  uint64_t k, Arena *arena);

/* Of an empty stream every share is 0. */
static inline double
share_of_total(uint64_t count, uint64_t total)
{
	return count == 0 ? 0 : count >= total ? 1 : (double) count / (double) total;
}

#endif
