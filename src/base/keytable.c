/*
 * keytable.c
 *		A fixed number of slots for keys, in as few bytes as those keys allow.
 */
#include "base/keytable.h"
#include "base/keystore.h"

/*
 * A new pool has one part in this many to spare.  So a byte that is added pays
 * for moving at most this many others, when the pool is next packed.
 */
#define POOL_SPARE_SHARE 8

/* "expected_far_bytes" only sizes the first pool, which is made when a long key comes. */
void
keytable_init(KeyTable *table, uint32_t size, size_t expected_far_bytes, Arena *arena)
{
	*table = (KeyTable){.words = ARENA_ZEROS(arena, uint64_t, size),
						.stride = 1,
						.size = size,
						.empty = true,
						.pool_size = min_u64(expected_far_bytes, KEYSTORE_MAX_BYTES),
						.arena = arena};
}

/* The bytes that a slot has in the pool.  One without a key reads as a NULL pointer. */
static uint32_t
pooled_length(Key key)
{
	return key_is_far(key) && key.far != NULL ? key_length(key) : 0;
}

static void
store(KeyTable *table, uint32_t slot, Key key)
{
	uint64_t *const words = &table->words[(size_t) slot * table->stride];

	words[0] = key.words[0];
	if (table->stride == 2)
		words[1] = key.words[1];
}

static void
give_each_slot_two_words(KeyTable *table)
{
	const KeyTable old = *table;

	table->stride = 2;
	table->words = ARENA_ARRAY(table->arena, uint64_t, 2 * (size_t) table->size);
	for (uint32_t slot = 0; slot < table->size; slot++)
	{
		host_poll_at(slot);
		store(table, slot, keytable_get(&old, slot));
	}
	arena_free(old.words);
}

static const uint8_t *
append_to_pool(KeyTable *table, Key key)
{
	uint8_t *const copy = table->pool + table->pool_used;

	table->pool_used += key_length(key);
	return memcpy(copy, key.far, key_length(key));
}

/*
 * Moves the long keys to a new pool with room for "far_bytes" and more.  This
 * visits every slot, so the spare room is at least a byte for each.
 */
static void
pack_pool(KeyTable *table)
{
	uint8_t *const old = table->pool;
	const size_t needed = max_u64(table->far_bytes, old == NULL ? table->pool_size : 0);

	table->pool_size = needed + max_u64(needed / POOL_SPARE_SHARE, table->size);
	table->pool = arena_alloc(table->arena, table->pool_size);
	table->pool_used = 0;
	if (old == NULL)
		return;
	for (uint32_t slot = 0; slot < table->size; slot++)
	{
		Key key = keytable_get(table, slot);

		host_poll_at(slot);
		if (pooled_length(key) == 0)
			continue;
		key.far = append_to_pool(table, key);
		store(table, slot, key);
	}
	arena_free(old);
}

/* A lasting copy of a long key that is to replace "old" in the slot. */
static const uint8_t *
copy_far_key(KeyTable *table, uint32_t slot, Key key, Key old)
{
	keystore_check_size(table->far_bytes);
	if (key_length(key) <= pooled_length(old))
		return memcpy((uint8_t *) old.far, key.far, key_length(key));
	if (table->pool == NULL || key_length(key) > table->pool_size - table->pool_used)
	{
		store(table, slot, (Key){.words = {0, 0}});
		pack_pool(table);
	}
	return append_to_pool(table, key);
}

/* Replaces the key in a slot, if it has one, by a copy of "key". */
void
keytable_put(KeyTable *table, uint32_t slot, Key key)
{
	if (table->empty)
		table->shared_word = key.words[1];
	table->empty = false;
	if (UNLIKELY(table->stride == 1 && key.words[1] != table->shared_word))
		give_each_slot_two_words(table);

	const Key old = keytable_get(table, slot);

	table->far_bytes = table->far_bytes - pooled_length(old) + pooled_length(key);
	if (key_is_far(key))
		key.far = copy_far_key(table, slot, key, old);
	store(table, slot, key);
}
