/*
 * set_table.c
 *		A map from keys to sets of coupons: the pool, the index and a record's layout.
 */
#include "core/spread/set_table.h"

/*
 * The longest list.  Half of a list's coupons are at its lowest level, so at
 * this length they take three quarters of the bytes of that level's bitmap.
 */
#define LIST_MAX_WORDS 12

#define FIRST_POOL_WORDS 512
#define FIRST_SLOTS 128

/* What a row or a merged set adds to a full pool before it is swept, as a rule. */
#define SPARE_WORDS 1024

static size_t
offset_of(const SetTable *table, const KeySet *set)
{
	return (size_t) ((const uint64_t *) set - table->pool);
}

static uint32_t
next_slot(const SetTable *table, uint32_t slot)
{
	return slot + 1 < table->slots ? slot + 1 : 0;
}

/* Points the slot that holds "old", which is 0 for a free one, to a record. */
static inline void
point_index(SetTable *table, uint64_t hash, size_t old, size_t offset)
{
	uint32_t slot = hash_position(hash, table->slots);

	while ((table->index[slot] & table->offset_mask) != old)
		slot = next_slot(table, slot);
	table->index[slot] = ((uint32_t) hash & ~table->offset_mask) | (uint32_t) (offset + 1);
}

static void
build_index(SetTable *table)
{
	uint32_t count = 0;

	if (table->index != NULL)
		arena_free(table->index);

	/* set_table_guess() looks one slot beyond the last. */
	table->index = ARENA_ZEROS(table->store.arena, uint32_t, (size_t) table->slots + 1);
	table->offset_mask = (uint32_t) (power_of_two_above(table->allocated + 1) - 1);

	/* With a copy, the compiler need not read the table's fields again after each store. */
	SetTable copy = *table;

	for (size_t offset = 0, ahead = 0; offset < copy.used;)
	{
		const KeySet *const set = (KeySet *) (copy.pool + offset);

		host_poll_at(count++);
		ahead = set_table_fetch_keys(&copy, offset, ahead);
		if (!set->is_dead)
			point_index(&copy, set_table_hash(set->key), 0, offset);
		offset += key_set_words(set);
	}
}

/*
 * Makes room for "words" more.  The pool is copied to grow, so its last step up
 * to the budget is a long one, which keeps the two copies together small.
 */
static void
reserve(SetTable *table, size_t words)
{
	if (table->used + words <= table->allocated)
		return;

	uint64_t *const old = table->pool;
	const size_t full = table->budget + SPARE_WORDS;
	const size_t doubled = max_u64(2 * table->allocated, FIRST_POOL_WORDS);
	const size_t least = table->used + words + table->used / 8;

	table->allocated = max_u64(3 * doubled < full ? doubled : full, least);
	if (table->allocated >= UINT32_MAX)
		host_fail(FAILURE_LIMIT, "Use a smaller capacity and workspace.",
				  "the state of the spread sketch exceeds the limit of 32 GB");

	/* set_table_guess() looks a little beyond the start of the last record. */
	table->pool = ARENA_ARRAY(table->store.arena, uint64_t, table->allocated + BITMAP_WORDS);
	if (old != NULL)
	{
		memcpy(table->pool, old, table->used * sizeof(uint64_t));
		arena_free(old);
	}
	build_index(table);
}

/* The index is at most two thirds full, and that only just before a sweep. */
uint32_t
set_table_grow(SetTable *table, uint64_t hash)
{
	const uint32_t last_slots = table->size_limit + table->size_limit / 2 + 4;

	if (2 * table->size >= table->slots && table->slots < last_slots)
	{
		table->slots =
			(uint32_t) min_u64(max_u64(2 * (uint64_t) table->slots, FIRST_SLOTS), last_slots);
		build_index(table);
	}
	table->index_room = table->slots < last_slots ? table->slots / 2 : table->size_limit;
	reserve(table, HEADER_WORDS + 1);

	uint32_t slot = hash_position(hash, table->slots);

	while (table->index[slot] != 0)
		slot = next_slot(table, slot);
	return slot;
}

/*
 * The record's slot is freed.  A later slot of the same run moves into the gap
 * unless its home lies after the gap, or no search would find it any more.
 */
void
set_table_rename(SetTable *table, KeySet *set, Key key)
{
	const size_t offset = offset_of(table, set);
	uint32_t gap = hash_position(set_table_hash(set->key), table->slots);

	while ((table->index[gap] & table->offset_mask) != offset + 1)
		gap = next_slot(table, gap);
	for (uint32_t slot = next_slot(table, gap); table->index[slot] != 0;
		 slot = next_slot(table, slot))
	{
		const KeySet *const other =
			(KeySet *) (table->pool + (table->index[slot] & table->offset_mask) - 1);
		const uint32_t home = hash_position(set_table_hash(other->key), table->slots);

		if (gap < slot ? home <= gap || home > slot : home <= gap && home > slot)
		{
			table->index[gap] = table->index[slot];
			gap = slot;
		}
	}
	table->index[gap] = 0;
	keystore_assign(&table->store, &set->key, key);
	point_index(table, set_table_hash(key), 0, offset);
}

/* Makes room for a record of another length, which the caller then lays out.  What fits stays. */
static KeySet *
resize(SetTable *table, KeySet *set, size_t words)
{
	const size_t offset = offset_of(table, set);
	const size_t old_words = key_set_words(set);

	if (words == old_words)
		return set;
	reserve(table, words);
	set = (KeySet *) (table->pool + offset);
	if (offset + old_words == table->used)
		table->used = offset;
	else
	{
		KeySet *const moved = (KeySet *) (table->pool + table->used);

		memcpy(moved, set, min_u64(old_words, words) * sizeof(uint64_t));
		point_index(table, set_table_hash(set->key), offset + 1, table->used);
		set->is_dead = true;
		table->dead += old_words;
		set = moved;
	}
	table->used += words;
	return set;
}

/* Lists have 1, 3, 7 or 12 words, so that a growing one moves only a few times. */
static uint32_t
list_words_for(uint32_t coupons)
{
	const uint32_t words = (coupons + COUPONS_PER_WORD - 1) / COUPONS_PER_WORD;

	return (uint32_t) clamp_u64(power_of_two_above(words + 1) - 1, 1, LIST_MAX_WORDS);
}

static Thinning
thinning_of(const KeySet *set)
{
	Thinning thinning = {.values = 0};

	if (set->floor > 0)
		memcpy(&thinning, (const uint64_t *) set + key_set_words(set) - THINNING_WORDS,
			   sizeof(thinning));
	return thinning;
}

/* Replaces a record's set, with as few bitmaps as leave a list that is not too long. */
static KeySet *
store(SetTable *table, KeySet *set, const Coupons *coupons)
{
	const uint32_t base = (uint32_t) coupons->floor * COUPON_COLUMNS;
	const uint32_t list_max = LIST_MAX_WORDS * COUPONS_PER_WORD;
	const uint32_t bitmaps =
		coupons->size <= list_max
			? 0
			: (coupons->items[coupons->size - list_max - 1] - base) / COUPON_COLUMNS + 1;
	uint32_t mapped = coupons->size;

	while (mapped > 0 && coupons->items[mapped - 1] >= base + bitmaps * COUPON_COLUMNS)
		mapped--;

	const size_t bitmap_words = (size_t) bitmaps * BITMAP_WORDS;
	const size_t list_words = list_words_for(coupons->size - mapped);

	set = resize(table, set,
				 HEADER_WORDS + bitmap_words + list_words +
					 (coupons->floor > 0 ? THINNING_WORDS : 0));
	set->gain = (uint8_t) min_u64(set->gain + less_u64(coupons->size, set->size), UINT8_MAX);
	set->size = coupons->size;
	set->floor = coupons->floor;
	set->bitmaps = (uint8_t) bitmaps;
	set->list_words = (uint8_t) list_words;
	set->listed = 0;
	memset(set->body, 0, bitmap_words * sizeof(uint64_t));
	memset(set->body + bitmap_words, UINT8_MAX, list_words * sizeof(uint64_t));
	for (uint32_t i = 0; i < mapped; i++)
		set->body[(coupons->items[i] - base) / 64] |= UINT64_C(1) << coupons->items[i] % 64;
	for (uint32_t i = mapped; i < coupons->size; i++)
		key_set_append(set, coupons->items[i]);
	if (coupons->floor > 0)
		memcpy(set->body + bitmap_words + list_words, &coupons->thinning, sizeof(Thinning));
	return set;
}

Coupons
key_set_coupons(const KeySet *set, uint16_t *items)
{
	const uint32_t bitmap_words = (uint32_t) set->bitmaps * BITMAP_WORDS;
	const uint32_t base = (uint32_t) set->floor * COUPON_COLUMNS;
	uint32_t size = 0;

	for (uint32_t i = 0; i < bitmap_words; i++)
	{
		for (uint64_t bits = set->body[i]; bits != 0; bits &= bits - 1)
			items[size++] = (uint16_t) (base + 64 * i + (uint32_t) __builtin_ctzll(bits));
	}
	for (uint32_t i = 0; i < set->listed; i++)
	{
		const uint16_t coupon = (uint16_t) (set->body[bitmap_words + i / COUPONS_PER_WORD] >>
											i % COUPONS_PER_WORD * 16);
		uint32_t at = size++;

		for (; at > 0 && items[at - 1] > coupon; at--)
			items[at] = items[at - 1];
		items[at] = coupon;
	}
	return (Coupons){items, set->size, set->floor, thinning_of(set)};
}

Coupons
key_set_outline(const KeySet *set)
{
	return (Coupons){NULL, set->size, set->floor, thinning_of(set)};
}

static KeySet *
store_union(SetTable *table, KeySet *set, const Coupons *more, const Novelty *novelty)
{
	uint16_t *const items =
		ARENA_ARRAY(table->store.arena, uint16_t, 2 * (size_t) set->size + more->size);
	const Coupons old = key_set_coupons(set, items);
	const Coupons united = coupons_union(&old, more, novelty, items + old.size);

	set = store(table, set, &united);
	arena_free(items);
	return set;
}

/* For a thinned set, or a new coupon that a full list has no room for. */
KeySet *
set_table_add_slowly(SetTable *table, KeySet *set, uint16_t coupon)
{
	if (set->floor > 0 || set->listed == LIST_MAX_WORDS * COUPONS_PER_WORD)
		return store_union(table, set, &(Coupons){.items = &coupon, .size = 1},
						   &(Novelty){.values = 0});

	const uint32_t old_words = key_set_words(set);
	const uint32_t more_words = list_words_for(set->listed + 1U) - set->list_words;

	set = resize(table, set, old_words + more_words);
	set->list_words += more_words;
	memset((uint64_t *) set + old_words, UINT8_MAX, more_words * sizeof(uint64_t));
	key_set_append(set, coupon);
	set->size++;
	set->gain += set->gain < UINT8_MAX;
	return set;
}

KeySet *
set_table_merge(SetTable *table, KeySet *set, const Coupons *more, const Novelty *novelty)
{
	if (set->size == 0 && set->floor == 0 && (more->size > COUPONS_PER_WORD || more->floor > 0))
		return store(table, set, more);
	if (set->floor > 0 || more->floor > 0)
		return store_union(table, set, more, novelty);
	for (uint32_t i = 0; i < more->size; i++)
		set = set_table_add(table, set, more->items[i]);
	return set;
}

/* The index is freed, to leave its memory to the caller's choice of records. */
void
set_table_begin_sweep(SetTable *table)
{
	if (table->index != NULL)
		arena_free(table->index);
	table->index = NULL;
}

void
set_table_end_sweep_at(SetTable *table, size_t used)
{
	table->used = used;
	table->dead = 0;
	build_index(table);
}

/* Closes the gaps that dead records have left.  The others keep their order. */
void
set_table_end_sweep(SetTable *table)
{
	size_t used = 0;

	for (size_t offset = 0; offset < table->used;)
	{
		KeySet *const set = (KeySet *) (table->pool + offset);

		offset += key_set_words(set);
		if (!set->is_dead)
			used = set_table_keep(table, set, used);
	}
	set_table_end_sweep_at(table, used);
}
