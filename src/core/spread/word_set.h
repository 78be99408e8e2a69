/*
 * word_set.h
 *		A set of integers, in 8 bytes a slot: the sampled pairs, or the listed other values.
 *
 * Only the order of the slots depends on host_secret, so no result does.
 */
#ifndef SKETCH_WORD_SET_H
#define SKETCH_WORD_SET_H

#include "base/sort.h"

/* All zeros is the empty set. */
typedef struct WordSet
{
	uint64_t *slots; /* a word plus one, or 0 */
	uint32_t mask;
	uint32_t size;
} WordSet;

/* "word" is below UINT64_MAX. */
extern void word_set_add(WordSet *set, uint64_t word, Arena *arena);
extern bool word_set_has(const WordSet *set, uint64_t word);
extern void word_set_keep_below(WordSet *set, uint64_t limit, Arena *arena);

/* The words, in any order, in a new array. */
extern uint64_t *word_set_words(const WordSet *set, Arena *arena);

/*
 * The slot at which the search for a word starts.  Multiplying by a secret odd number
 * is a universal hash.  The constant, 2^64 over the golden ratio, fills its bits.
 */
static inline uint32_t
word_set_home(const WordSet *set, uint64_t word)
{
	return hash_position(word * ((host_secret + 1) * UINT64_C(0x9E3779B97F4A7C15) | 1),
						 set->mask + 1);
}

/* A test without a loop for a word that is likely to be there.  It finds about 19 in 20. */
static ALWAYS_INLINE bool
word_set_has_nearby(const WordSet *set, uint64_t word)
{
	if (UNLIKELY(set->size == 0))
		return false;

	const uint32_t home = word_set_home(set, word);

	return (set->slots[home] == word + 1) | (set->slots[(home + 1) & set->mask] == word + 1) |
		   (set->slots[(home + 2) & set->mask] == word + 1);
}

#endif
