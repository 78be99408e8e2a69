/*
 * lookup_cache.c
 *		Decoded sketches, kept for the functions that ask about one key at a time.
 *
 * Decoding a sketch takes a thousand times as long as looking a key up in it.
 * Each call in a query keeps the sketch that it decoded last, which is enough
 * when a join has the sketches on its outer side.  With them on the inner side
 * they come round again and again, so there is also a cache of many.  It is
 * shared by all calls, which gives it one limit and lets it serve a function
 * that runs a query for each key, and it lasts until the transaction ends.
 *
 * A sketch enters the cache the second time that it is decoded.  A query that
 * reads each of a year's sketches once thus copies none of them.
 */
#include "postgres.h"

#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "core/prefix/prefix_index.h"
#include "pg/functions/lookup_cache.h"

/* The cache may take what a hash table may, but at least this: about 200 default sketches. */
#define LEAST_LIMIT_BYTES ((Size) 32 * 1024 * 1024)

/* To start with; the table grows. */
#define FIRST_ENTRIES 64

typedef struct CacheEntry
{
	SketchIdentity identity;
	const Summary *summary; /* NULL if the sketch was decoded only once */
} CacheEntry;

typedef struct Cache
{
	MemoryContext context;
	MemoryContextCallback on_delete;
	HTAB *entries;
	uint64 kept;		/* the entries that have a summary */
	uint64 turned_away; /* the sketches that found the cache full */
} Cache;

static Cache *cache;

static void
forget_cache(void *unused)
{
	(void) unused;
	cache = NULL;
}

static void
create_cache(void)
{
	MemoryContext context =
		AllocSetContextCreate(TopTransactionContext, "sketch lookup cache", ALLOCSET_DEFAULT_SIZES);
	const HASHCTL options = {
		.keysize = sizeof(SketchIdentity), .entrysize = sizeof(CacheEntry), .hcxt = context};
	Cache *const created = MemoryContextAllocZero(context, sizeof(Cache));

	created->context = context;
	created->entries = hash_create("sketch lookup entries", FIRST_ENTRIES, &options,
								   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	created->on_delete.func = forget_cache;
	MemoryContextRegisterResetCallback(context, &created->on_delete);
	cache = created;
}

/* Needs no detoasting: it goes by the TOAST pointer, the compressed bytes, or the checksum. */
static SketchIdentity
identify(const struct varlena *value)
{
	const bool is_toasted = VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value);
	const Size size = VARSIZE_ANY(value);

	return (SketchIdentity){.hash = is_toasted ? XXH3_64bits_withSeed(value, size, host_secret)
											   : value_fingerprint(value),
							.size = size};
}

static void *
copy_bytes(const void *data, Size size)
{
	return size == 0 ? NULL : memcpy(MemoryContextAllocHuge(cache->context, size), data, size);
}

/* Only what looking a key up reads, which is under half of a decoded sketch. */
static const Summary *
copy_for_lookups(const Summary *summary)
{
	const Counters *const counters = &summary->counters;
	Summary copy = {
		.shape = summary->shape,
		.exact = summary->exact,
		.total = summary->total,
		.name_count = summary->name_count,
		.names = copy_bytes(summary->names, summary->name_count * sizeof(NamedKey)),
		.counters = {.width = counters->width,
					 .level_count = counters->level_count,
					 .levels = copy_bytes(counters->levels, counters->level_count * sizeof(Level)),
					 .level_of = copy_bytes(counters->level_of, counters->width * sizeof(uint8))}};
	Size long_key_bytes = 0;

	copy.estimate_cap = summary->estimate_cap;
	copy.marks = summary->marks;
	copy.marks.positions = copy_bytes(copy.marks.positions, copy.marks.count * sizeof(uint32));
	copy.marks.values = copy_bytes(copy.marks.values, copy.marks.count * sizeof(uint64));
	copy.shape.kind = MemoryContextStrdup(cache->context, summary->shape.kind);
	copy.shape.other_kind = "";
	for (uint32 i = 0; i < copy.name_count; i++)
		long_key_bytes += key_is_far(copy.names[i].key) ? key_length(copy.names[i].key) : 0;

	uint8 *next = MemoryContextAllocHuge(cache->context, long_key_bytes);

	for (uint32 i = 0; i < copy.name_count; i++)
	{
		Key *const key = &copy.names[i].key;

		if (key_is_far(*key))
		{
			key->far = memcpy(next, key->far, key_length(*key));
			next += key_length(*key);
		}
	}

	Summary *const kept = copy_bytes(&copy, sizeof(copy));

	if (summary->prefix_index != NULL)
	{
		/* The index makes its own copy of the trie. */
		kept->trie = summary->trie;
		kept->prefix_index = prefix_index_create(kept, (Arena *) cache->context);
		kept->trie = (Trie){.count = 0};
	}
	return kept;
}

/*
 * Records that a sketch has been decoded.  A full cache takes no more, since a
 * join that cycles through too many sketches would otherwise evict each before
 * its next use.  But the query may have moved on to other sketches, so the cache
 * starts afresh once it has turned away twice as many as it holds.
 */
static void
offer(SketchIdentity identity, const Summary *summary)
{
	bool seen_before;

	if (cache == NULL)
		create_cache();
	if (MemoryContextMemAllocated(cache->context, true) >=
		Max(get_hash_memory_limit(), LEAST_LIMIT_BYTES))
	{
		if (++cache->turned_away > 2 * cache->kept)
			MemoryContextDelete(cache->context);
		return;
	}

	CacheEntry *const entry = hash_search(cache->entries, &identity, HASH_ENTER, &seen_before);

	entry->summary = NULL;
	if (seen_before)
	{
		entry->summary = copy_for_lookups(summary);
		cache->kept++;
	}
}

void
lookup_cursor_init(LookupCursor *cursor, MemoryContext parent)
{
	*cursor = (LookupCursor){
		.context = AllocSetContextCreate(parent, "sketch lookup", ALLOCSET_DEFAULT_SIZES)};
}

const Summary *
lookup_sketch(LookupCursor *cursor, Datum datum)
{
	struct varlena *value = (struct varlena *) DatumGetPointer(datum);

	/* A pointer into memory says nothing of what is there now. */
	if (VARATT_IS_EXTERNAL(value) && !VARATT_IS_EXTERNAL_ONDISK(value))
		value = pg_detoast_datum_packed(value);

	const SketchIdentity identity = identify(value);

	if (identity.hash == cursor->identity.hash && identity.size == cursor->identity.size)
		return &cursor->decoded;

	const CacheEntry *const entry =
		cache != NULL ? hash_search(cache->entries, &identity, HASH_FIND, NULL) : NULL;

	if (entry != NULL && entry->summary != NULL)
		return entry->summary;

	cursor->identity.size = 0;
	MemoryContextReset(cursor->context);

	MemoryContext caller = MemoryContextSwitchTo(cursor->context);

	cursor->decoded = value_counts(PointerGetDatum(value), EXTENT_WHOLE);
	if (cursor->decoded.shape.measure == MEASURE_PREFIX)
		cursor->decoded.prefix_index = prefix_index_create(&cursor->decoded, current_arena());
	cursor->identity = identity;
	MemoryContextSwitchTo(caller);
	offer(identity, &cursor->decoded);
	return &cursor->decoded;
}
