/*
 * tally.c
 *		An exact map from keys to counts.
 */
#include "core/summary/tally.h"

/* Allocators round up to powers of two, which five plain entries or four wider ones nearly fill. */
#define FIRST_BYTES 128
#define FIRST_ENTRIES 4

/* The default's exact phase passes this with its last doubling. */
#define LARGE_ENTRIES 16384

void
tally_init(Tally *tally, size_t entry_size, Arena *arena)
{
	*tally = (Tally){.store = {.arena = arena}, .entry_size = (uint32_t) entry_size};
}

/* Empties the tally and gives its memory back. */
void
tally_clear(Tally *tally)
{
	for (uint32_t i = 0; i < tally->size && tally->store.bytes > 0; i++)
		keystore_release(&tally->store, tally_at(tally, i));
	if (tally->entries != NULL)
		arena_free(tally->entries);
	if (tally->index != NULL)
		arena_free(tally->index);
	tally_init(tally, tally->entry_size, tally->store.arena);
}

static void
rebuild_index(Tally *tally)
{
	if (tally->index == NULL)
		return;
	memset(tally->index, 0, ((size_t) tally->index_mask + 1) * sizeof(uint32_t));
	for (uint32_t i = 0; i < tally->size; i++)
	{
		const uint64_t hash = tally_hash(((TallyEntry *) tally_at(tally, i))->key);
		uint32_t slot = (uint32_t) hash & tally->index_mask;

		host_poll_at(i);
		while (tally->index[slot] != 0)
			slot = (slot + 1) & tally->index_mask;
		tally->index[slot] = tally_tag(hash) | (i + 1);
	}
}

/*
 * An index is at most a third full, which keeps searches short.  A large plain
 * tally is an aggregate's exact phase, where memory counts for more: five eighths.
 */
static uint32_t
index_slots(const Tally *tally)
{
	const uint32_t slots = (uint32_t) power_of_two_above(3 * (uint64_t) tally->allocated);

	return tally->entry_size == sizeof(TallyEntry) && tally->allocated > LARGE_ENTRIES ? slots / 2
																					   : slots;
}

/* Doubles the room for entries. */
static void
grow(Tally *tally)
{
	Arena *const arena = tally->store.arena;
	uint8_t *const old = tally->entries;

	tally->allocated = old != NULL
						   ? 2 * tally->allocated
						   : (uint32_t) max_u64(FIRST_BYTES / tally->entry_size, FIRST_ENTRIES);
	tally->entries = arena_alloc(arena, (size_t) tally->allocated * tally->entry_size);
	if (old == NULL)
		return;
	memcpy(tally->entries, old, (size_t) tally->size * tally->entry_size);
	arena_free(old);

	if (tally->index != NULL)
		arena_free(tally->index);
	tally->index_mask = index_slots(tally) - 1;
	tally->index = ARENA_ARRAY(arena, uint32_t, (size_t) tally->index_mask + 1);
	rebuild_index(tally);
}

/* Adds a key that is not there, whose search of the index ended at "slot". */
TallyEntry *
tally_append(Tally *tally, Key key, uint64_t hash, uint32_t slot)
{
	if (tally->size == tally->allocated)
	{
		grow(tally);
		return tally_enter(tally, key);
	}

	TallyEntry *const entry = tally_at(tally, tally->size++);

	*entry = (TallyEntry){.count = 0};
	if (tally->entry_size > sizeof(TallyEntry))
		memset(entry + 1, 0, tally->entry_size - sizeof(TallyEntry));
	keystore_assign(&tally->store, &entry->key, key);
	if (tally->index != NULL)
		tally->index[slot] = tally_tag(hash) | tally->size;
	return entry;
}

TallyEntry *
tally_find_small(const Tally *tally, Key key)
{
	for (uint32_t i = 0; i < tally->size; i++)
	{
		TallyEntry *const entry = tally_at(tally, i);

		if (key_equal(entry->key, key))
			return entry;
	}
	return NULL;
}

TallyEntry *
tally_enter_small(Tally *tally, Key key)
{
	TallyEntry *const entry = tally_find_small(tally, key);

	return entry != NULL ? entry : tally_append(tally, key, 0, 0);
}

/* Drops the entries for which keep[] is false. */
void
tally_retain(Tally *tally, const bool *keep)
{
	uint32_t kept = 0;

	for (uint32_t i = 0; i < tally->size && tally->store.bytes > 0; i++)
	{
		if (!keep[i])
			keystore_release(&tally->store, tally_at(tally, i));
	}
	for (uint32_t i = 0; i < tally->size; i++)
	{
		memmove(tally_at(tally, kept), tally_at(tally, i), tally->entry_size);
		kept += keep[i];
	}
	tally->size = kept;
	rebuild_index(tally);
}
