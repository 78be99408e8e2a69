/*
 * spread.c
 *		The working state of a spread sketch: adding pairs and merging parts.
 *
 * Every key gets a set of coupons, until spread_prune.c takes it away.  A name is
 * complete if none of its pairs can have been lost: it was never dropped here,
 * and every merged part that had keys without names named it as complete.
 */
#include "core/spread/spread.h"

static bool
was_dropped(const Spread *spread, uint64_t hash)
{
	const uint32_t bit = hash_position(hash, spread->dropped_bits);

	return spread->dropped != NULL && (spread->dropped[bit / 8] >> bit % 8 & 1);
}

static NEVER_INLINE KeySet *
enter_name(Spread *spread, Key key, uint64_t hash)
{
	KeySet *const name = set_table_enter(&spread->names, key, set_table_hash(key));

	if (name->size == 0 && name->floor == 0)
		name->is_complete = !spread->has_lossy_part && !was_dropped(spread, hash);
	return name;
}

static NEVER_INLINE void
sample_key(Spread *spread, uint64_t hash, const Coupons *coupons, const Settings *settings)
{
	const uint32_t code = spread_code(hash);
	const Key key = key_of_word(code, sizeof(code));

	if (code >= spread->key_threshold)
		return;
	set_table_merge(&spread->keys, set_table_enter(&spread->keys, key, set_table_hash(key)),
					coupons);
	if (set_table_is_full(&spread->keys))
		spread_prune_keys(spread, settings);
}

static NEVER_INLINE void
sample_pair(Spread *spread, uint64_t hash, uint64_t tag, const Settings *settings)
{
	const uint32_t code = spread_code(hash);
	const uint32_t wanted = spread_pair_sample_size(settings);

	if (code >= spread->pair_threshold)
		return;
	word_set_add(&spread->pairs, pair_word(code, tag), spread->arena);
	if (spread->pairs.size > wanted + wanted / 4)
	{
		spread->pair_threshold = spread_pair_threshold(spread, wanted, spread->arena);
		word_set_keep_below(&spread->pairs, pair_word(spread->pair_threshold, 0), spread->arena);
	}
}

static void
stop_listing_others(Spread *spread)
{
	spread->others_are_listed = false;
	word_set_keep_below(&spread->others, 0, spread->arena);
}

static void
list_other(Spread *spread, uint64_t hash)
{
	word_set_add(&spread->others, hash, spread->arena);
	if (spread->others.size > OTHERS_MAX)
		stop_listing_others(spread);
}

static ALWAYS_INLINE uint64_t
pair_hash(uint64_t key_hash, uint64_t other_hash, uint64_t seed)
{
	const Key both = {.words = {LITTLE_ENDIAN_64(key_hash), LITTLE_ENDIAN_64(other_hash)}};

	return key_hash_short(both, seed);
}

/* Few rows are sampled, so each is first held against the thresholds as they were at the start. */
static void
sample_rows(Spread *spread, const uint64_t *hashes, uint32_t count, const Settings *settings)
{
	const uint64_t key_threshold = spread_hash(spread->key_threshold);
	const uint64_t pair_threshold = spread_hash(spread->pair_threshold);
	const uint64_t *const others = spread->batch.others;
	const uint64_t seed = settings->seed;

	for (uint32_t i = 0; i < count; i++)
	{
		const uint64_t pair = sample_hash(pair_hash(hashes[i], others[i], seed));

		if (UNLIKELY(sample_hash(hashes[i]) < key_threshold))
		{
			uint16_t coupon = coupon_of(sample_hash(others[i]));

			sample_key(spread, sample_hash(hashes[i]), &(Coupons){.items = &coupon, .size = 1},
					   settings);
		}
		if (UNLIKELY(pair < pair_threshold))
			sample_pair(spread, pair, pair_tag(hashes[i]), settings);
	}
	for (uint32_t i = 0; i < count && spread->others_are_listed; i++)
	{
		if (i == 0 || others[i] != others[i - 1])
			list_other(spread, sample_hash(others[i]));
	}
}

/*
 * A row needs a slot of the index and then its record, and neither is likely to
 * be in the CPU's nearest cache.  So they are looked up for all rows of the batch
 * first, which lets the fetches overlap.  The rows are still added in their order.
 */
void
spread_flush(Spread *spread, const Settings *settings)
{
	SetTable *const names = &spread->names;
	const PairBatch *const batch = &spread->batch;
	const uint32_t count = batch->count;
	const uint64_t seed = settings->seed;
	uint64_t hashes[PAIR_BATCH_ROWS];
	uint32_t guesses[PAIR_BATCH_ROWS];
	bool has_guesses = names->size > 0;

	spread->batch.count = 0;
	spread->batch.far_size = 0;
	for (uint32_t i = 0; i < count; i++)
	{
		guesses[i] = has_guesses ? set_table_guess(names, set_table_hash(batch->keys[i])) : 0;
		hashes[i] = key_hash(batch->keys[i], seed);
	}
	sample_rows(spread, hashes, count, settings);
	for (uint32_t i = 0; i < count; i++)
	{
		const size_t used = names->used;
		KeySet *name = has_guesses ? set_table_confirm(names, guesses[i], batch->keys[i]) : NULL;

		if (name == NULL)
			name = enter_name(spread, batch->keys[i], hashes[i]);
		set_table_add(names, name, coupon_of(sample_hash(batch->others[i])));
		if (names->used != used && UNLIKELY(set_table_is_full(names)))
		{
			spread_prune_names(spread, settings);
			has_guesses = false;
		}
	}
}

/* A long key's bytes are the caller's, so it is copied, or else added at once. */
void
spread_add(Spread *spread, Key key, uint64_t other_hash, const Settings *settings)
{
	PairBatch *const batch = &spread->batch;
	bool must_flush = batch->count == PAIR_BATCH_ROWS - 1;

	if (UNLIKELY(key_is_far(key)))
	{
		must_flush |= key_length(key) > sizeof(batch->far) - batch->far_size;
		if (!must_flush)
		{
			key.far = memcpy(batch->far + batch->far_size, key.far, key_length(key));
			batch->far_size += key_length(key);
		}
	}
	batch->keys[batch->count] = key;
	batch->others[batch->count++] = other_hash;
	if (UNLIKELY(must_flush))
		spread_flush(spread, settings);
}

Spread *
spread_create(const Settings *settings, Arena *arena)
{
	Spread *const spread = ARENA_ARRAY(arena, Spread, 1);

	*spread = (Spread){.arena = arena,
					   .names = {.store = {.arena = arena}},
					   .keys = {.store = {.arena = arena}},
					   .key_threshold = settings->sample > 0 ? spread_code(SAMPLE_ALL) : 0,
					   .pair_threshold = spread_code(SAMPLE_ALL),
					   .others_are_listed = true};
	spread_set_limits(spread, settings);
	return spread;
}

void
spread_add_joined(Spread *spread, Key pair, const Settings *settings)
{
	uint64_t other_hash;
	const Key key = pair_split(&pair, &other_hash);

	spread_add(spread, key, other_hash, settings);
}

static void
merge_names(Spread *spread, const SpreadImage *part, const Settings *settings)
{
	SetTable *const names = &spread->names;

	for (uint32_t i = 0; i < part->name_count; i++)
	{
		const SpreadName *const from = &part->names[i];
		KeySet *const name = enter_name(spread, from->key, key_hash(from->key, settings->seed));

		host_poll_at(i);
		name->is_complete = name->is_complete && from->complete;
		name->is_in_part = part->has_unnamed;
		set_table_merge(names, name, &from->coupons);
		if (set_table_is_full(names))
			spread_prune_names(spread, settings);
	}
	if (!part->has_unnamed)
		return;

	spread->has_lossy_part = true;
	for (KeySet *name = set_table_next(names, NULL); name != NULL;
		 name = set_table_next(names, name))
	{
		name->is_complete = name->is_complete && name->is_in_part;
		name->is_in_part = false;
	}
}

/* Entries that a lower threshold leaves behind stay until the next pruning, or the finalize. */
static void
merge_samples(Spread *spread, const SpreadImage *part, const Settings *settings)
{
	spread->key_threshold =
		(uint32_t) min_u64(spread->key_threshold, spread_code(part->keys.threshold));
	for (uint32_t i = 0; i < part->keys.size; i++)
	{
		host_poll_at(i);
		sample_key(spread, part->keys.entries[i].rank, &part->sampled[i], settings);
	}

	spread->pair_threshold =
		(uint32_t) min_u64(spread->pair_threshold, spread_code(part->pairs.threshold));
	for (uint32_t i = 0; i < part->pairs.size; i++)
	{
		host_poll_at(i);
		sample_pair(spread, part->pairs.entries[i].rank, part->pairs.entries[i].item, settings);
	}

	if (spread->others_are_listed && part->others.threshold == 0)
		stop_listing_others(spread);
	for (uint32_t i = 0; i < part->others.size && spread->others_are_listed; i++)
		list_other(spread, part->others.entries[i].rank);
}

void
spread_merge(Spread *spread, const Summary *part, const Settings *settings)
{
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		spread_add_joined(spread, part->names[i].key, settings);
	}
	spread_flush(spread, settings);
	if (part->exact)
		return;
	merge_names(spread, part->spread, settings);
	merge_samples(spread, part->spread, settings);
}
