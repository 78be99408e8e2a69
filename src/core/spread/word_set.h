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

#endif
