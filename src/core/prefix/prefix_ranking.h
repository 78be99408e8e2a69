/*
 * prefix_ranking.h
 *		Questions about the heaviest prefixes.
 *
 * Results come largest first, and ties in the order of their bits.
 */
#ifndef SKETCH_PREFIX_RANKING_H
#define SKETCH_PREFIX_RANKING_H

#include "core/prefix/prefix_index.h"

/* No deeper prefix is listed.  It is the length of an IPv6 address, and ample for paths. */
#define PREFIX_MAX_DEPTH 128

typedef struct ListedPrefix
{
	Prefix prefix;
	uint32_t depth;
	Count before; /* zeros, unless two sketches are compared */
	Count count;
	int64_t own; /* the count, or its change, less that of the listed prefixes under this one */
} ListedPrefix;

typedef struct PrefixRanking
{
	uint32_t size;
	ListedPrefix *items;
} PrefixRanking;

/* All prefixes of one depth that are known to have occurred. */
extern PrefixRanking rank_prefixes_at(const PrefixIndex *index, uint32_t depth, Arena *arena);

/* The most specific prefixes that reach a threshold, or that explain a change of that size. */
extern PrefixRanking rank_heavy_prefixes(const PrefixIndex *index, uint64_t threshold,
										 Arena *arena);
extern PrefixRanking rank_prefix_changes(const PrefixIndex *old, const PrefixIndex *new,
										 uint64_t threshold, Arena *arena);

#endif
