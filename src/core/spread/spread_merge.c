/*
 * spread_merge.c
 *		Merges a spread sketch into the working state of another.
 *
 * Each name and mark of the part joins the record of its key.  A mark joins a name
 * that has its fingerprint, whichever of the two came first, so a key that only
 * one part names is counted from all the parts that have a mark for it.
 *
 * Losses add up.  A record that the part has a set for gains that set's loss, and
 * any other record the most that the part can have had of a key without a set.
 */
#include "core/spread/spread_finalize.h"
#include "core/spread/spread_merge.h"

/* A union remembers this many parts, in 16 kB.  A copy of a later one only widens the bounds. */
#define REMEMBERED_PARTS 1024

static uint64_t
digest_set(uint64_t digest, const Coupons *set)
{
	const uint64_t check = set->floor > 0 ? set->thinning.check : 0;
	const uint64_t seed = digest + (check << 56) + coupons_values(set) * COUPON_LEVELS + set->floor;

	return XXH3_64bits_withSeed(set->items, set->size * sizeof(uint16_t), seed);
}

static uint64_t
digest_names(uint64_t digest, const SpreadName *names, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		digest = digest_set(key_hash(names[i].key, digest + names[i].lost), &names[i].coupons);
	}
	return digest;
}

static uint64_t
digest_sample(uint64_t digest, const Sample *sample)
{
	digest += sample->threshold;
	for (uint32_t i = 0; i < sample->size; i++)
		digest = key_hash_short(key_of_word(sample->entries[i].rank, sizeof(uint64_t)), digest);
	return digest;
}

/* A copy of an earlier part adds no pair, but its losses would count again. */
static bool
is_copy(Spread *spread, const SpreadImage *part)
{
	uint64_t digest = digest_names(part->unseen, part->names, part->name_count);

	digest = digest_names(digest, part->marks, part->mark_count);
	for (uint32_t i = 0; i < part->keys.size; i++)
		digest = digest_set(digest, &part->sampled[i]);
	digest = digest_sample(digest_sample(digest, &part->keys), &part->pairs);
	digest = digest_sample(digest, &part->others) / 2;
	if (word_set_has(&spread->parts, digest))
		return true;
	if (spread->parts.size < REMEMBERED_PARTS)
		word_set_add(&spread->parts, digest, spread->arena);
	return false;
}

static bool
has_thinned(const SpreadImage *part)
{
	bool found = false;

	for (uint32_t i = 0; i < part->name_count; i++)
		found |= part->names[i].coupons.floor > 0;
	for (uint32_t i = 0; i < part->mark_count; i++)
		found |= part->marks[i].coupons.floor > 0;
	for (uint32_t i = 0; i < part->keys.size; i++)
		found |= part->sampled[i].floor > 0;
	return found;
}

/* Holds the part against the state, before either has changed.  See coupons_union.c. */
static Novelty
measure_novelty(const Spread *spread, const SpreadImage *part, Arena *scratch)
{
	const uint64_t ours = spread->others_are_listed ? spread->others.size : COUPON_MAX_VALUES;
	const uint64_t theirs = part->others.size > 0 ? part->others.size : COUPON_MAX_VALUES;
	Novelty novelty = {.is_disjoint = max_u64(ours, theirs) < COUPON_MAX_VALUES,
					   .values = min_u64(ours, theirs)};

	for (uint32_t i = 0; i < part->others.size && novelty.is_disjoint; i++)
		novelty.is_disjoint = !word_set_has(&spread->others, part->others.entries[i].rank);
	if (novelty.is_disjoint || !spread->has_thinned || spread->names.size == 0)
		return novelty;

	uint16_t *const items = ARENA_ARRAY(scratch, uint16_t, 3 * (size_t) COUPON_END);

	for (uint32_t i = 0; i < part->name_count; i++)
	{
		const SpreadName *const name = &part->names[i];
		const KeySet *const set =
			set_table_find(&spread->names, name->key, set_table_hash(name->key));

		host_poll_at(i);
		if (set == NULL || (set->floor == 0 && name->coupons.floor == 0))
			continue;

		const Coupons held = key_set_coupons(set, items);

		coupons_observe(&novelty, &held, &name->coupons, items + held.size);
	}
	arena_free(items);
	return novelty;
}

/* The index of the first mark from a fingerprint on, or of the last mark. */
static uint32_t
search_marks(const uint64_t *fingerprints, uint32_t count, uint64_t fingerprint)
{
	uint32_t first = 0;

	for (uint32_t left = count; left > 1; left -= left / 2)
		first += fingerprints[first + left / 2 - 1] < fingerprint ? left / 2 : 0;
	return first;
}

/*
 * For each mark of the part, the name that the state has for it, or else the mark's
 * own key.  Long names are copied, as a pruning may free them before they are used.
 */
static Key *
name_marks(const Spread *spread, const SpreadImage *part, uint64_t seed, KeyStore *store)
{
	const SetTable *const names = &spread->names;
	Key *const keys = ARENA_ARRAY(store->arena, Key, part->mark_count);
	uint64_t *const fingerprints = ARENA_ARRAY(store->arena, uint64_t, part->mark_count);
	uint32_t passed = 0;

	for (uint32_t i = 0; i < part->mark_count; i++)
	{
		keys[i] = part->marks[i].key;
		fingerprints[i] = key_fingerprint(keys[i], seed);
	}
	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(passed++);
		if (key_is_mark(set->key))
			continue;

		const uint64_t fingerprint = key_fingerprint(set->key, seed);
		const uint32_t index = search_marks(fingerprints, part->mark_count, fingerprint);

		if (fingerprints[index] == fingerprint)
			keystore_assign(store, &keys[index], set->key);
	}
	arena_free(fingerprints);
	return keys;
}

static void
merge_set(Spread *spread, Key key, const SpreadName *from, const SpreadImage *part,
		  const Novelty *novelty, const Settings *settings)
{
	KeySet *const set = spread_enter(spread, key, key_fingerprint(from->key, settings->seed));

	set->lost = loss_code(loss_value(set->lost) + from->lost);
	set->is_in_part = part->unseen > 0;
	set_table_merge(&spread->names, set, &from->coupons, novelty);
	if (set_table_is_full(&spread->names))
		spread_prune_names(spread, spread_image_salt(part), settings);
}

static void
merge_sets(Spread *spread, const SpreadImage *part, const Novelty *novelty,
		   const Settings *settings, Arena *scratch)
{
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		merge_set(spread, part->names[i].key, &part->names[i], part, novelty, settings);
	}
	if (part->mark_count == 0)
		return;

	KeyStore store = {.arena = scratch};
	Key *const keys = name_marks(spread, part, settings->seed, &store);

	spread->has_marks = true;
	for (uint32_t i = 0; i < part->mark_count; i++)
	{
		host_poll_at(i);
		merge_set(spread, keys[i], &part->marks[i], part, novelty, settings);
		keystore_release(&store, &keys[i]);
	}
	arena_free(keys);
}

/* The keys that the part has no set for may each have had "unseen" values in it. */
static void
add_unseen(Spread *spread, uint64_t unseen)
{
	const SetTable *const names = &spread->names;
	uint32_t passed = 0;

	spread->unseen = min_u64(spread->unseen + unseen, LOSS_UNKNOWN);
	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(passed++);
		if (!set->is_in_part)
			set->lost = loss_code(loss_value(set->lost) + unseen);
		set->is_in_part = false;
	}
}

/* Entries that a lower threshold leaves behind stay until the next pruning, or the finalize. */
static void
merge_samples(Spread *spread, const SpreadImage *part, const Novelty *novelty,
			  const Settings *settings)
{
	spread->key_threshold =
		(uint32_t) min_u64(spread->key_threshold, spread_code(part->keys.threshold));
	for (uint32_t i = 0; i < part->keys.size; i++)
	{
		host_poll_at(i);
		spread_sample_key(spread, part->keys.entries[i].rank, &part->sampled[i], novelty, settings);
	}

	spread->pair_threshold =
		(uint32_t) min_u64(spread->pair_threshold, spread_code(part->pairs.threshold));
	for (uint32_t i = 0; i < part->pairs.size; i++)
	{
		host_poll_at(i);
		spread_sample_pair(spread, part->pairs.entries[i].rank, part->pairs.entries[i].item,
						   settings);
	}

	if (spread->others_are_listed && part->others.threshold == 0)
		spread_stop_listing(spread);
	for (uint32_t i = 0; i < part->others.size && spread->others_are_listed; i++)
		spread_list_other(spread, part->others.entries[i].rank);
}

static void
merge_image(Spread *spread, const SpreadImage *part, const Settings *settings, Arena *scratch)
{
	spread_flush(spread, settings);
	if (part->unseen > 0 && is_copy(spread, part))
		return;
	spread->has_parts = true;
	spread->has_thinned = spread->has_thinned || has_thinned(part);

	const Novelty novelty = measure_novelty(spread, part, scratch);

	merge_samples(spread, part, &novelty, settings);
	merge_sets(spread, part, &novelty, settings, scratch);
	if (part->unseen > 0)
		add_unseen(spread, part->unseen);
}

static void
add_pairs(Spread *spread, const Summary *part, const Settings *settings)
{
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		spread_add_joined(spread, part->names[i].key, settings);
	}
	spread_flush(spread, settings);
}

/* Pairs can go into whole sets one by one.  For thinned sets they must come together. */
void
spread_merge(Spread *spread, const Summary *part, const Settings *settings, Arena *scratch)
{
	if (!part->exact)
		merge_image(spread, part->spread, settings, scratch);
	else if (!spread->has_thinned)
		add_pairs(spread, part, settings);
	else
	{
		Spread *const pairs = spread_create(settings, scratch);
		const Summary like = {.shape = {.settings = *settings}, .partial = true};

		add_pairs(pairs, part, settings);
		merge_image(spread, spread_finalize(pairs, &like, scratch), settings, scratch);
	}
}
