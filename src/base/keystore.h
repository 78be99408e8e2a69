/*
 * keystore.h
 *		Copies of the long keys that a table holds.
 *
 * A Key of more than 15 bytes only points to its bytes, which usually belong to a row that is
 * about to go away.  A table that keeps such a key assigns it through a KeyStore, which copies the
 * bytes, frees the copy of the key that the slot had before, and counts the memory.
 */
#ifndef SKETCH_KEYSTORE_H
#define SKETCH_KEYSTORE_H

#include "base/key.h"

#define KEYSTORE_MAX_BYTES ((size_t) 1 << 30)

typedef struct KeyStore
{
	Arena *arena;
	size_t bytes; /* held now */
} KeyStore;

extern void keystore_check_size(size_t bytes);
extern void keystore_assign_far(KeyStore *store, Key *slot, Key key);

/* Makes *slot, which is zeroed or was assigned before, a lasting copy of "key". */
static inline void
keystore_assign(KeyStore *store, Key *slot, Key key)
{
	if (UNLIKELY(key_is_far(key) || key_is_far(*slot)))
		keystore_assign_far(store, slot, key);
	else
		*slot = key;
}

static inline void
keystore_release(KeyStore *store, Key *slot)
{
	keystore_assign(store, slot, (Key){.words = {0, 0}});
}

#endif
