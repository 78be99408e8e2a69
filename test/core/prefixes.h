/*
 * prefixes.h
 *		Streams of addresses and paths, and an exact model of what lies under a prefix.
 *
 * The model works on the bytes of keys, as SQL would with <<= and LIKE, and knows
 * nothing of the trie or its strings of bits.
 */
#ifndef SKETCH_TEST_PREFIXES_H
#define SKETCH_TEST_PREFIXES_H

#include "core/prefix/prefix_ranking.h"
#include "sketches.h"

/* Replaces the keys of an input with distinct ones of the kind "n" or "t", in clusters. */
extern void input_make_prefixes(Input *input, KindCode kind);

/* input_random() of addresses or of paths. */
extern Input input_random_prefixes(uint32_t key_count, uint32_t size);

/* In bits or segments. */
extern uint32_t model_depth(const Input *input, Key key);

/* The network or section around a key, at up to the key's own depth. */
extern Key model_cut(const Input *input, Key key, uint32_t depth);

extern bool model_covers(const Input *input, Key prefix, Key key);

/* A prefix around one of the input's keys, or beside it. */
extern Key model_random_prefix(const Input *input);

extern Key listed_key(const PrefixIndex *index, const ListedPrefix *item);

/* What holds for any prefix sketch that decodes. */
extern void check_prefixes_possible(const Summary *summary);

#endif
