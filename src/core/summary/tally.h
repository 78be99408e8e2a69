/*
 * tally.h
 *		An exact map from keys to counts, whose memory follows the keys in it.
 *
 * Entries stay in the order of their arrival, and each may be followed by a
 * payload.  Only the index depends on host_secret, so no result does.
 */
#ifndef SKETCH_TALLY_H
#define SKETCH_TALLY_H

#include "base/keystore.h"

typedef struct TallyEntry
{
	Key key;
	uint64_t count;
} TallyEntry;

typedef struct Tally
{
	KeyStore store;
	uint8_t *entries;
	uint32_t *index; /* NULL while a scan is quicker; see TALLY_ENTRY_MASK */
	uint32_t index_mask;
	uint32_t entry_size;
	uint32_t size;
	uint32_t allocated;
} Tally;

/* An index slot is 0, or an entry's number plus one under a few bits of its hash. */
#define TALLY_ENTRY_MASK ((UINT32_C(1) << 26) - 1)

/* "entry_size" is that of a struct that starts with a TallyEntry. */
extern void tally_init(Tally *tally, size_t entry_size, Arena *arena);
extern void tally_clear(Tally *tally);
extern void tally_retain(Tally *tally, const bool *keep);
extern TallyEntry *tally_append(Tally *tally, Key key, uint64_t hash, uint32_t slot);
extern TallyEntry *tally_find_small(const Tally *tally, Key key);
extern TallyEntry *tally_enter_small(Tally *tally, Key key);

static inline void *
tally_at(const Tally *tally, uint32_t number)
{
	return tally->entries + (size_t) number * tally->entry_size;
}

static inline uint32_t
tally_tag(uint64_t hash)
{
	return (uint32_t) (hash >> 32) & ~TALLY_ENTRY_MASK;
}

static ALWAYS_INLINE uint64_t
tally_hash(Key key)
{
	return key_hash(key, host_secret);
}

/* For a caller that knows its next keys: starts to fetch the index, and later the entry. */
static ALWAYS_INLINE void
tally_prefetch_index(const Tally *tally, uint64_t hash)
{
	if (tally->index != NULL)
		__builtin_prefetch(&tally->index[hash & tally->index_mask]);
}

static ALWAYS_INLINE void
tally_prefetch_entry(const Tally *tally, uint64_t hash)
{
	if (tally->index == NULL)
		return;

	const uint32_t number = tally->index[hash & tally->index_mask] & TALLY_ENTRY_MASK;
	const uint8_t *const entry = tally_at(tally, number - (number > 0));

	__builtin_prefetch(entry);
	__builtin_prefetch(entry + tally->entry_size / 2);
	__builtin_prefetch(entry + tally->entry_size - 1);
}

/* The key's entry, or NULL.  "hash" is its tally_hash(). */
static ALWAYS_INLINE void *
tally_find_hashed(const Tally *tally, Key key, uint64_t hash)
{
	if (tally->index == NULL)
		return tally_find_small(tally, key);
	for (uint32_t slot = (uint32_t) hash & tally->index_mask; tally->index[slot] != 0;
		 slot = (slot + 1) & tally->index_mask)
	{
		const uint32_t number = tally->index[slot] ^ tally_tag(hash);

		if (number <= TALLY_ENTRY_MASK &&
			LIKELY(key_equal(((TallyEntry *) tally_at(tally, number - 1))->key, key)))
			return tally_at(tally, number - 1);
	}
	return NULL;
}

/* tally_enter(), with tally_hash() of the key. */
static ALWAYS_INLINE void *
tally_enter_hashed(Tally *tally, Key key, uint64_t hash)
{
	if (tally->index == NULL)
		return tally_enter_small(tally, key);

	uint32_t slot = (uint32_t) hash & tally->index_mask;

	for (; tally->index[slot] != 0; slot = (slot + 1) & tally->index_mask)
	{
		const uint32_t number = tally->index[slot] ^ tally_tag(hash);

		if (number <= TALLY_ENTRY_MASK)
		{
			TallyEntry *const entry = tally_at(tally, number - 1);

			if (LIKELY(key_equal(entry->key, key)))
				return entry;
		}
	}
	return tally_append(tally, key, hash, slot);
}

/* The key's entry, valid until the next call.  A new one is zeroed but for its key. */
static ALWAYS_INLINE void *
tally_enter(Tally *tally, Key key)
{
	if (tally->index == NULL)
		return tally_enter_small(tally, key);
	return tally_enter_hashed(tally, key, tally_hash(key));
}

#endif
