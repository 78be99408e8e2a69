/*
 * trie.h
 *		Where the weight of a prefix sketch lies: a sorted list of prefixes with weights.
 *
 * Every row is counted at just one node.  That is its own address or path, or a
 * shorter prefix that a light part of the trie was collapsed into.  So for any prefix
 *
 *	 lower bound = the weight of the nodes under it
 *	 upper bound = that, plus the weight of the collapsed nodes above it
 *
 * For example, with 10.0.0.0/15 collapsed at a weight of 40 and 10.1.2.3 at 900,
 * the network 10.0.0.0/8 has exactly 940, and 10.1.0.0/16 from 900 to 940.  The
 * union of two tries is the union of their nodes.
 *
 * One summary for each length would have sure bounds too, but costs an IPv4 row 33
 * updates, and spends most of its bytes on saying the same at every length.
 */
#ifndef SKETCH_TRIE_H
#define SKETCH_TRIE_H

#include "core/prefix/prefix.h"
#include "core/summary/summary.h"

/* A longer path is counted as somewhere under its first bytes, so that few keys cannot fill a trie.
 */
#define TRIE_MAX_BYTES 256
#define TRIE_MAX_BITS (8 * TRIE_MAX_BYTES)
#define TRIE_NODE_ROOM (TRIE_MAX_BYTES + 1 + PREFIX_PADDING)

/* The most nodes that a trie keeps under these settings. */
extern uint32_t trie_node_limit(const Settings *settings);

/*
 * Writes the nodes of a trie and "count" others, in any order, to "to".  That may overlap the
 * trie's nodes, if those start at least "count" places after it.
 */
extern Trie trie_merge(Trie trie, const Prefix *others, uint32_t count, Prefix *to, Arena *scratch);

/* Collapses the lightest parts, in place, until at most "wanted" nodes are left, and at least one.
 */
extern void trie_collapse(Trie *trie, uint32_t wanted, Arena *scratch);

/* Moves the weight of a key's node to a wider prefix.  Returns false if it has no node. */
extern bool trie_forget(Trie *trie, KindCode kind, Key key, Arena *arena);

/* The node that a key is counted at, without weight.  It may point into "room". */
extern Prefix trie_node_of_key(KindCode kind, Key key, uint8_t room[TRIE_NODE_ROOM]);

/*
 * The nodes to try next, if a trie takes "bytes" and has "room".  Lighter nodes are
 * no longer than the rest, so it aims a little low, or it would take many tries.
 */
static inline uint32_t
trie_count_to_try(const Trie *trie, size_t bytes, size_t room)
{
	return (uint32_t) (trie->count * (uint64_t) (room - room / 32) / bytes);
}

#endif
