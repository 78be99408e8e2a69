/*
 * sieve.h
 *		Keeps the best of many records that have few different ranks, in one pass.
 *
 * A table that is pruned has thousands of records with 1, 2 or 3 values.  A count
 * of the records at each rank tells at which rank the quota runs out, and what
 * share of the records there can stay.  Those are the ones whose hash is in that
 * share of its range.  So no record is sorted or moved, as it is for cut.h, and those
 * above the rank need no hash.
 */
#ifndef SKETCH_SIEVE_H
#define SKETCH_SIEVE_H

#include "core/spread/cut.h"

/* The records at one rank. */
typedef struct RankLoad
{
	uint64_t count;
	uint64_t cost;
} RankLoad;

/* The records above "rank" are kept, and "ties" of those at it. */
typedef struct Sieve
{
	uint32_t rank;
	uint32_t ties;
	uint32_t left;	 /* records at "rank" that are yet to be asked about */
	uint32_t least;	 /* the hash from which one of them is kept */
	bool is_by_cost; /* the quota's number of records had room for more */
} Sieve;

/* The cost of the ties that are kept is taken to be their rank's mean. */
extern Sieve sieve_create(const RankLoad *bins, uint32_t ranks, Quota quota);

/* Ask once for each record that is not above the rank.  The last ties make up for chance. */
static ALWAYS_INLINE bool
sieve_keeps(Sieve *sieve, uint32_t rank, uint32_t hash)
{
	if (rank != sieve->rank)
		return rank > sieve->rank;

	const bool wins = (sieve->ties > 0) & ((hash >= sieve->least) | (sieve->ties >= sieve->left));

	sieve->ties -= wins;
	sieve->left--;
	return wins;
}

#endif
