/*
 * set_table.h
 *		A map from keys to sets of coupons, packed into one block of memory.
 *
 * Most keys have a few coupons and some have thousands, so a key and its set are
 * one record of just the size that they need.  Records lie end to end in a pool.
 * One that outgrows its place moves to the end and leaves a dead record behind,
 * until the pool is swept.  Only the index depends on host_secret.
 *
 * A record holds its lowest levels, which are dense, as bitmaps, and the other
 * coupons as a short list in no order.  So adding a coupon tests one bit or
 * scans a few words, however large the set.
 */
#ifndef SKETCH_SET_TABLE_H
#define SKETCH_SET_TABLE_H

#include "core/spread/coupons_union.h"

#define BITMAP_WORDS (COUPON_COLUMNS / 64)
#define COUPONS_PER_WORD 4

/*
 * "body" is the bitmaps, then the list, and last a Thinning if "floor" is above
 * 0.  The free places of the list are all ones, which is no coupon.
 */
typedef struct KeySet
{
	Key key;
	uint16_t size; /* of the set */
	uint16_t lost; /* the caller's */
	uint32_t list_words : 4;
	uint32_t bitmaps : 6;
	uint32_t floor : 6;
	uint32_t listed : 6;
	uint32_t is_dead : 1;
	uint32_t is_in_part : 1; /* the caller's */
	uint32_t gain : 8;		 /* coupons that came since the last sweep, up to 255 */
	uint64_t body[];
} KeySet;

#define HEADER_WORDS ((uint32_t) (sizeof(KeySet) / sizeof(uint64_t)))
#define THINNING_WORDS ((uint32_t) (sizeof(Thinning) / sizeof(uint64_t)))

typedef struct SetTable
{
	KeyStore store;
	uint64_t *pool;
	size_t used; /* these four are in words */
	size_t dead; /* of "used", what moved records have left behind */
	size_t allocated;
	size_t budget; /* the pool grows beyond this only by a little at a time */

	/* A slot is 0, or a record's offset plus one under as many bits of its hash as fit. */
	uint32_t *index;
	uint32_t slots;
	uint32_t offset_mask;
	uint32_t size;
	uint32_t index_room; /* the size at which the index may have to grow */
	uint32_t size_limit; /* the size at which the caller sweeps; the index stops growing there */
} SetTable;

/*
 * A function that returns a record may have moved it and all others.  A new
 * record has a size of 0, a floor of 0 and no flags.
 */
extern KeySet *set_table_add_slowly(SetTable *table, KeySet *set, uint16_t coupon);
extern KeySet *set_table_merge(SetTable *table, KeySet *set, const Coupons *more,
							   const Novelty *novelty);

/* Makes room for a new record, and returns the free slot for its hash. */
extern uint32_t set_table_grow(SetTable *table, uint64_t hash);

/* Gives a record a key that the table does not have. */
extern void set_table_rename(SetTable *table, KeySet *set, Key key);

/*
 * During a sweep the table has no index, and records can be dropped.  A caller that
 * visits all of them anyway can set_table_keep() the others, and end where that did.
 */
extern void set_table_begin_sweep(SetTable *table);
extern void set_table_end_sweep(SetTable *table);
extern void set_table_end_sweep_at(SetTable *table, size_t used);

/* "items" has room for the set's coupons. */
extern Coupons key_set_coupons(const KeySet *set, uint16_t *items);

/* The set without its items, which is enough to count it. */
extern Coupons key_set_outline(const KeySet *set);

static ALWAYS_INLINE uint32_t
key_set_words(const KeySet *set)
{
	return HEADER_WORDS + (uint32_t) set->bitmaps * BITMAP_WORDS + set->list_words +
		   (set->floor > 0 ? THINNING_WORDS : 0);
}

static ALWAYS_INLINE void
set_table_drop(SetTable *table, KeySet *set)
{
	keystore_release(&table->store, &set->key);
	set->is_dead = true;
	table->size--;
}

/* Moves a record down to "offset", and returns the offset after it. */
static ALWAYS_INLINE size_t
set_table_keep(SetTable *table, KeySet *set, size_t offset)
{
	const size_t words = key_set_words(set);

	set->gain = 0;
	if (table->pool + offset != (uint64_t *) set)
		memmove(table->pool + offset, set, words * sizeof(uint64_t));
	return offset + words;
}

/*
 * The bytes of long keys lie scattered.  A walk that is at "offset" and will hash them
 * starts to fetch those of the next dozen records, from "ahead" on.  Returns the new "ahead".
 */
static ALWAYS_INLINE size_t
set_table_fetch_keys(const SetTable *table, size_t offset, size_t ahead)
{
	const size_t distance = 12 * (size_t) (HEADER_WORDS + 1);

	while (UNLIKELY(table->store.bytes > 0) && ahead < min_u64(offset + distance, table->used))
	{
		const KeySet *const set = (KeySet *) (table->pool + ahead);

		key_prefetch(&set->key);
		ahead += key_set_words(set);
	}
	return ahead;
}

/* The live record after "set", or the first if that is NULL.  NULL after the last. */
static inline KeySet *
set_table_next(const SetTable *table, const KeySet *set)
{
	size_t offset =
		set == NULL ? 0 : (size_t) ((const uint64_t *) set - table->pool) + key_set_words(set);

	while (offset < table->used && ((KeySet *) (table->pool + offset))->is_dead)
		offset += key_set_words((KeySet *) (table->pool + offset));
	return offset < table->used ? (KeySet *) (table->pool + offset) : NULL;
}

/* The words of the pool that are in use, and those of the long keys. */
static inline size_t
set_table_words(const SetTable *table)
{
	return table->used + table->store.bytes / sizeof(uint64_t);
}

static inline bool
set_table_is_full(const SetTable *table)
{
	return table->size > table->size_limit || set_table_words(table) > table->budget;
}

/*
 * The hash for the index.  It need only be unknown to whoever chooses the keys,
 * so for a short key two multiplications will do.  The constant is 2^64 over the
 * golden ratio.
 */
static ALWAYS_INLINE uint64_t
set_table_hash(Key key)
{
	const uint64_t mixer = UINT64_C(0x9E3779B97F4A7C15);

	if (UNLIKELY(key_is_far(key)))
		return tally_hash(key);
	return XXH3_mul128_fold64(key.words[0] ^ host_secret,
							  key.words[1] ^ (host_secret + 1) * mixer) *
		   mixer;
}

/*
 * For a caller that knows its next keys: starts to fetch the record that a key
 * most likely has, and returns its offset.  That is the record in the key's own slot
 * or the next, if it has the key's tag, and else the first.  The table is not empty.
 */
static ALWAYS_INLINE uint32_t
set_table_guess(const SetTable *table, uint64_t hash)
{
	const uint32_t *const slots = table->index + hash_position(hash, table->slots);
	const uint32_t tag = (uint32_t) hash & ~table->offset_mask;
	const uint32_t nearest = (uint32_t) min_u64((slots[0] ^ tag) - 1, (slots[1] ^ tag) - 1);
	const uint32_t offset = nearest & (0 - (uint32_t) (nearest < table->offset_mask));

	__builtin_prefetch(table->pool + offset);
	__builtin_prefetch(table->pool + offset + BITMAP_WORDS);
	return offset;
}

/* The record of a guess that was made since the last sweep, or NULL if it is not the key's. */
static ALWAYS_INLINE KeySet *
set_table_confirm(const SetTable *table, uint32_t guess, Key key)
{
	KeySet *const set = (KeySet *) (table->pool + guess);

	return LIKELY(!set->is_dead && key_equal(set->key, key)) ? set : NULL;
}

/*
 * The key's record.  If there is none, *free_slot is where it belongs in the index.
 * "hash" is its set_table_hash().
 */
static ALWAYS_INLINE KeySet *
set_table_probe(const SetTable *table, Key key, uint64_t hash, uint32_t *free_slot)
{
	const uint32_t tag = (uint32_t) hash & ~table->offset_mask;
	uint32_t slot = hash_position(hash, table->slots);

	for (; slot < table->slots && table->index[slot] != 0;
		 slot = slot + 1 < table->slots ? slot + 1 : 0)
	{
		const uint32_t offset = table->index[slot] ^ tag;

		if (offset <= table->offset_mask)
		{
			KeySet *const set = (KeySet *) (table->pool + offset - 1);

			if (LIKELY(key_equal(set->key, key)))
				return set;
		}
	}
	*free_slot = slot;
	return NULL;
}

static ALWAYS_INLINE KeySet *
set_table_find(const SetTable *table, Key key, uint64_t hash)
{
	uint32_t free_slot;

	return set_table_probe(table, key, hash, &free_slot);
}

/* Makes the record of a key for which set_table_probe() has just found "slot" free. */
static ALWAYS_INLINE KeySet *
set_table_append(SetTable *table, Key key, uint64_t hash, uint32_t slot)
{
	if (UNLIKELY(table->size >= table->index_room ||
				 table->used + HEADER_WORDS + 1 > table->allocated))
		slot = set_table_grow(table, hash);

	KeySet *const set = (KeySet *) (table->pool + table->used);

	*set = (KeySet){.list_words = 1};
	set->body[0] = UINT64_MAX;
	keystore_assign(&table->store, &set->key, key);
	table->index[slot] = ((uint32_t) hash & ~table->offset_mask) | (uint32_t) (table->used + 1);
	table->used += HEADER_WORDS + 1;
	table->size++;
	return set;
}

/* The key's record, which is made if there is none. */
static ALWAYS_INLINE KeySet *
set_table_enter(SetTable *table, Key key, uint64_t hash)
{
	uint32_t slot = 0;
	KeySet *const set = set_table_probe(table, key, hash, &slot);

	return set != NULL ? set : set_table_append(table, key, hash, slot);
}

/* Compares four coupons at a time: a lane that is 0 borrows into its top bit. */
static ALWAYS_INLINE bool
key_set_lists(const KeySet *set, uint16_t coupon)
{
	const uint64_t lanes = UINT64_C(0x0001000100010001);
	const uint64_t *const list = set->body + (size_t) set->bitmaps * BITMAP_WORDS;
	const uint32_t words = (set->listed + COUPONS_PER_WORD - 1U) / COUPONS_PER_WORD;
	uint64_t zeros = 0;

	for (uint32_t i = 0; i < words; i++)
	{
		const uint64_t difference = list[i] ^ coupon * lanes;

		zeros |= (difference - lanes) & ~difference;
	}
	return (zeros & lanes << 15) != 0;
}

/* Puts a coupon in the first free place of the list. */
static ALWAYS_INLINE void
key_set_append(KeySet *set, uint16_t coupon)
{
	uint64_t *const list = set->body + (size_t) set->bitmaps * BITMAP_WORDS;

	list[set->listed / COUPONS_PER_WORD] ^= (uint64_t) (coupon ^ UINT16_MAX)
											<< set->listed % COUPONS_PER_WORD * 16;
	set->listed++;
}

static ALWAYS_INLINE KeySet *
set_table_add(SetTable *table, KeySet *set, uint16_t coupon)
{
	bool is_new = true;

	if (UNLIKELY(set->floor > 0))
		return set_table_add_slowly(table, set, coupon);
	if (coupon / COUPON_COLUMNS < set->bitmaps)
	{
		is_new = (set->body[coupon / 64] >> coupon % 64 & 1) == 0;
		set->body[coupon / 64] |= UINT64_C(1) << coupon % 64;
	}
	else if (key_set_lists(set, coupon))
		return set;
	else if (UNLIKELY(set->listed == set->list_words * COUPONS_PER_WORD))
		return set_table_add_slowly(table, set, coupon);
	else
		key_set_append(set, coupon);
	set->size += is_new;
	set->gain += is_new & (set->gain < UINT8_MAX);
	return set;
}

#endif
