/*
 * prefix_index.h
 *		The count of any prefix, with its bounds.
 *
 * A prefix sketch has two witnesses.  The trie knows about all the weight, but only
 * roughly where a light part of it lies.  The names know exactly where some of it
 * lies.  Both are kept in sorted order with running sums, so that what each has
 * under a prefix is the difference of two sums, and an answer takes the better one.
 */
#ifndef SKETCH_PREFIX_INDEX_H
#define SKETCH_PREFIX_INDEX_H

#include "core/prefix/trie.h"

typedef struct PrefixList
{
	uint32_t count;
	Prefix *items;		 /* by prefix_compare() */
	uint64_t *lowers;	 /* lowers[i] is the weight of the items before item i */
	uint64_t *estimates; /* likewise */
} PrefixList;

typedef struct PrefixIndex
{
	const Summary *summary;
	KindCode kind;
	PrefixList names;
	PrefixList nodes; /* none if the sketch is exact */
	uint32_t *above;  /* for each node, 1 + the last collapsed one before it that covers it, or 0 */
} PrefixIndex;

/* Takes a prefix sketch or an empty one.  Of the summary, the index goes on using all but the trie.
 */
extern PrefixIndex *prefix_index_create(const Summary *summary, Arena *arena);

extern Count prefix_index_count(const PrefixIndex *index, const Prefix *prefix);

/* The count of all that is under a key, taken as a network or a path. */
extern Count prefix_index_look_up(const PrefixIndex *index, Key key, Arena *scratch);

/*
 * The most that a prefix of up to this depth can have if it covers no node, which is
 * also the most that any such prefix's bounds are apart.
 */
extern uint64_t prefix_index_unlisted_max(const PrefixIndex *index, uint32_t depth);

#endif
