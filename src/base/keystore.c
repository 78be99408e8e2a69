/*
 * keystore.c
 *		Copies of the long keys that a table holds.
 */
#include "base/keystore.h"

/* Fails if one table's long keys would take "bytes". */
void
keystore_check_size(size_t bytes)
{
	if (bytes > KEYSTORE_MAX_BYTES)
		host_fail(FAILURE_LIMIT, "Use a smaller capacity and workspace, or shorter keys.",
				  "the keys that the sketch tracks exceed the limit of 1 GB");
}

/* Rounded, so that a key can usually take over the copy of the one it evicts. */
static size_t
copy_size(Key key)
{
	return key_is_far(key) ? ((size_t) key_length(key) + 31) & ~(size_t) 31 : 0;
}

void
keystore_assign_far(KeyStore *store, Key *slot, Key key)
{
	const size_t old_size = copy_size(*slot);
	const size_t new_size = copy_size(key);
	uint8_t *copy = old_size > 0 ? (uint8_t *) slot->far : NULL;

	if (new_size != old_size)
	{
		if (copy != NULL)
			arena_free(copy);
		store->bytes = store->bytes - old_size + new_size;
		keystore_check_size(store->bytes);
		copy = new_size > 0 ? arena_alloc(store->arena, new_size) : NULL;
	}
	*slot = key;
	if (copy != NULL)
		slot->far = memcpy(copy, key.far, key_length(key));
}
