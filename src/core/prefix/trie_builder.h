/*
 * trie_builder.h
 *		Builds a trie from rows and from other tries, in bounded memory.
 *
 * Walking down a trie for each row would cost a cache miss at every level.  Instead
 * rows wait in an array.  When it is full they are sorted and merged with the nodes,
 * and the result is collapsed to its limit, all in passes over consecutive memory.
 */
#ifndef SKETCH_TRIE_BUILDER_H
#define SKETCH_TRIE_BUILDER_H

#include "algorithms/algorithm.h"
#include "core/prefix/trie.h"
#include "core/summary/summary.h"

typedef struct TrieBuilder TrieBuilder;

extern TrieBuilder *trie_builder_create(const Shape *shape, Arena *arena);

/* A union's settings grow with those of its parts. */
extern void trie_builder_set_limit(TrieBuilder *builder, const Settings *settings);

extern void trie_builder_add_key(TrieBuilder *builder, Key key, uint64_t weight);
extern void trie_builder_add_rows(TrieBuilder *builder, const Row *rows, uint32_t count);
extern void trie_builder_add_tally(TrieBuilder *builder, const Tally *tally);

/* Adds the trie of a prefix sketch, or the names of an exact one, which has none. */
extern void trie_builder_add_summary(TrieBuilder *builder, const Summary *part);

/* All so far, not yet collapsed.  It leaves the builder as it is, and points to its bytes. */
extern Trie trie_builder_finish(const TrieBuilder *builder, Arena *arena);

/* A prefix sketch's trie, with nodes that the caller may change. */
extern Trie trie_of_summary(const Summary *summary, Arena *arena);

#endif
