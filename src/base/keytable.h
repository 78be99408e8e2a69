/*
 * keytable.h
 *		A fixed number of slots for keys, in as few bytes as those keys allow.
 *
 * A Key is two words, of which the second holds its length and any bytes past
 * the eighth.  Keys of one fixed size of up to 8 bytes, such as integers, all
 * have the same second word, so the table keeps it once until a key differs.
 *
 * The bytes of long keys lie end to end in one block, the pool.  An allocator
 * would round each up to a power of two, and scatter them.
 */
#ifndef SKETCH_KEYTABLE_H
#define SKETCH_KEYTABLE_H

#include "base/key.h"

typedef struct KeyTable
{
	uint64_t *words;	  /* "stride" for each slot */
	uint32_t stride;	  /* 1 or 2 */
	uint32_t size;		  /* slots */
	uint64_t shared_word; /* the second word of every key, while the stride is 1 */
	bool empty;

	uint8_t *pool;
	size_t pool_size;
	size_t pool_used; /* up to here; some of it by keys that have been replaced */
	size_t far_bytes; /* of the long keys that are in slots */
	Arena *arena;
} KeyTable;

extern void keytable_init(KeyTable *table, uint32_t size, size_t expected_far_bytes, Arena *arena);
extern void keytable_put(KeyTable *table, uint32_t slot, Key key);

static ALWAYS_INLINE const uint64_t *
keytable_address(const KeyTable *table, uint32_t slot)
{
	return &table->words[(size_t) slot * table->stride];
}

/* The key in a slot that has been given one.  A long one is valid until the next keytable_put(). */
static ALWAYS_INLINE Key
keytable_get(const KeyTable *table, uint32_t slot)
{
	const uint64_t *const words = keytable_address(table, slot);

	return key_of_words(words[0], table->stride == 1 ? table->shared_word : words[1]);
}

#endif
