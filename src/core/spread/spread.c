/*
 * spread.c
 *		The working state of a spread sketch: adding pairs.
 *
 * Every key gets a set of coupons, until spread_prune.c takes it away.  A set
 * starts with a loss: the most values that its key can have had before.
 */
#include "core/spread/spread.h"

/* A name takes over the mark of its fingerprint. */
static ALWAYS_INLINE KeySet *
enter(Spread *spread, Key key, uint64_t hash, uint64_t fingerprint)
{
	SetTable *const names = &spread->names;
	uint32_t slot = 0;
	KeySet *set = set_table_probe(names, key, hash, &slot);

	if (set != NULL)
		return set;
	if (UNLIKELY(spread->has_marks) && !key_is_mark(key))
	{
		const Key mark = mark_key(fingerprint);

		set = set_table_find(names, mark, set_table_hash(mark));
		if (set != NULL)
		{
			set_table_rename(names, set, key);
			return set;
		}
	}
	set = set_table_append(names, key, hash, slot);
	set->lost = loss_code(spread_absent_most(spread, fingerprint));
	return set;
}

KeySet *
spread_enter(Spread *spread, Key key, uint64_t fingerprint)
{
	return enter(spread, key, set_table_hash(key), fingerprint);
}

void
spread_sample_key(Spread *spread, uint64_t hash, const Coupons *coupons, const Novelty *novelty,
				  const Settings *settings)
{
	const uint32_t code = spread_code(hash);
	const Key key = key_of_word(code, sizeof(code));

	if (code >= spread->key_threshold)
		return;
	set_table_merge(&spread->keys, set_table_enter(&spread->keys, key, set_table_hash(key)),
					coupons, novelty);
	if (set_table_is_full(&spread->keys))
		spread_prune_keys(spread, settings);
}

void
spread_sample_pair(Spread *spread, uint64_t hash, uint64_t tag, const Settings *settings)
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

void
spread_stop_listing(Spread *spread)
{
	spread->others_are_listed = false;
	word_set_keep_below(&spread->others, 0, spread->arena);
}

void
spread_list_other(Spread *spread, uint64_t hash)
{
	word_set_add(&spread->others, hash, spread->arena);
	if (spread->others.size > OTHERS_MAX)
		spread_stop_listing(spread);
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

			spread_sample_key(spread, sample_hash(hashes[i]),
							  &(Coupons){.items = &coupon, .size = 1}, &(Novelty){.values = 0},
							  settings);
		}
		if (UNLIKELY(pair < pair_threshold))
			spread_sample_pair(spread, pair, pair_tag(hashes[i]), settings);
	}
	for (uint32_t i = 0; i < count && spread->others_are_listed; i++)
	{
		if (UNLIKELY(!word_set_has_nearby(&spread->others, sample_hash(others[i]))))
			spread_list_other(spread, sample_hash(others[i]));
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
	uint64_t table_hashes[PAIR_BATCH_ROWS];
	uint32_t guesses[PAIR_BATCH_ROWS];
	bool has_guesses = names->size > 0;

	spread->batch.count = 0;
	spread->batch.far_size = 0;
	for (uint32_t i = 0; i < count; i++)
	{
		table_hashes[i] = set_table_hash(batch->keys[i]);
		hashes[i] = key_hash(batch->keys[i], seed);
		if (has_guesses)
			__builtin_prefetch(names->index + hash_position(table_hashes[i], names->slots));
		if (spread->dropped != NULL)
			__builtin_prefetch(spread_dropped_cell(spread, hash_fingerprint(hashes[i])));
	}
	for (uint32_t i = 0; i < count; i++)
		guesses[i] = has_guesses ? set_table_guess(names, table_hashes[i]) : 0;
	sample_rows(spread, hashes, count, settings);
	for (uint32_t i = 0; i < count && names->store.bytes > 0; i++)
		key_prefetch(&((const KeySet *) (names->pool + guesses[i]))->key);
	for (uint32_t i = 0; i < count; i++)
	{
		const size_t used = names->used;
		KeySet *name = has_guesses ? set_table_confirm(names, guesses[i], batch->keys[i]) : NULL;

		if (name == NULL)
			name = enter(spread, batch->keys[i], table_hashes[i], hash_fingerprint(hashes[i]));
		set_table_add(names, name, coupon_of(sample_hash(batch->others[i])));
		if (names->used != used && UNLIKELY(set_table_is_full(names)))
		{
			spread_prune_names(spread, (uint32_t) pair_hash(hashes[i], batch->others[i], seed),
							   settings);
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
