/*
 * trie_scale.h
 *		A trie with its weights multiplied by a factor.
 */
#ifndef SKETCH_TRIE_SCALE_H
#define SKETCH_TRIE_SCALE_H

#include "core/prefix/trie.h"
#include "core/summary/factor.h"

/* The weights of the result add up to the scaled total, rounded up.  It may have more nodes. */
extern Trie trie_scale(const Trie *trie, const Ratio *ratio, Arena *arena);

#endif
