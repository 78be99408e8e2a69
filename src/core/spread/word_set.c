/*
 * word_set.c
 *		A set of integers, by open addressing.
 */
#include "core/spread/word_set.h"

#define FIRST_SLOTS 64

/* The word's slot, or the free one where it belongs. */
static inline uint32_t
slot_of(const WordSet *set, uint64_t word)
{
	uint32_t slot = word_set_home(set, word);

	while (set->slots[slot] != 0 && set->slots[slot] != word + 1)
		slot = (slot + 1) & set->mask;
	return slot;
}

static void
place(WordSet *set, uint64_t word)
{
	const uint32_t slot = slot_of(set, word);

	set->size += set->slots[slot] == 0;
	set->slots[slot] = word + 1;
}

bool
word_set_has(const WordSet *set, uint64_t word)
{
	return set->size > 0 && set->slots[slot_of(set, word)] != 0;
}

/* Moves the words below "limit" to a table of "slots" slots. */
static void
rebuild(WordSet *set, uint32_t slots, uint64_t limit, Arena *arena)
{
	const WordSet old = *set;

	*set = (WordSet){.slots = ARENA_ZEROS(arena, uint64_t, slots), .mask = slots - 1};
	if (old.slots == NULL)
		return;
	for (uint32_t i = 0; i <= old.mask; i++)
	{
		host_poll_at(i);
		if (old.slots[i] != 0 && old.slots[i] <= limit)
			place(set, old.slots[i] - 1);
	}
	arena_free(old.slots);
}

/* The table is at most three quarters full. */
void
word_set_add(WordSet *set, uint64_t word, Arena *arena)
{
	if (set->size >= set->mask - set->mask / 4)
		rebuild(set, set->slots == NULL ? FIRST_SLOTS : 2 * (set->mask + 1), UINT64_MAX, arena);
	place(set, word);
}

void
word_set_keep_below(WordSet *set, uint64_t limit, Arena *arena)
{
	if (set->slots != NULL)
		rebuild(set, limit > 0 ? set->mask + 1 : FIRST_SLOTS, limit, arena);
}

uint64_t *
word_set_words(const WordSet *set, Arena *arena)
{
	uint64_t *const words = ARENA_ARRAY(arena, uint64_t, (size_t) set->size + 1);

	for (uint32_t i = 0, count = 0; count < set->size; i++)
	{
		words[count] = set->slots[i] - 1;
		count += set->slots[i] != 0;
	}
	return words;
}
