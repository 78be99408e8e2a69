/*
 * spread.c
 *		The working state of a spread sketch.
 *
 * Every key gets a set of coupons.  When the keys outgrow the workspace, the
 * half with the fewest coupons go.  Ties go by hash, the same way in every
 * sketch, so that parts in which all keys look alike (one period each, say)
 * keep the same keys, and their union can tell which of those persist.
 */
#include "core/spread/spread.h"

#define DROPPED_BITS_PER_CELL 64

typedef struct SpreadEntry
{
	TallyEntry entry;
	Coupons coupons;
	uint64_t hash;

	/* The key is complete if this is still Spread.lossy_parts. */
	uint64_t whole_parts;
} SpreadEntry;

struct Spread
{
	Arena *arena;
	Tally names;
	Sampler keys; /* of SpreadEntry too */
	Sampler pairs;
	Sampler others;

	uint64_t lossy_parts; /* merged parts that had keys without names, plus one */
	uint8_t *dropped;	  /* a bit set for each key pruned here; NULL if none was */
	uint32_t dropped_bits;
};

static void
release_entry(void *entry)
{
	coupons_free(&((SpreadEntry *) entry)->coupons);
}

static bool
was_dropped(const Spread *spread, uint64_t hash)
{
	const uint32_t bit = hash_position(hash, spread->dropped_bits);

	return spread->dropped != NULL && (spread->dropped[bit / 8] >> bit % 8 & 1);
}

static SpreadEntry *
enter_name(Spread *spread, Key key, uint64_t hash)
{
	SpreadEntry *const name = tally_enter(&spread->names, key);

	if (name->coupons.size == 0)
	{
		name->hash = hash;
		name->whole_parts = !was_dropped(spread, hash);
	}
	return name;
}

static const bool *
choose_names(const Spread *spread, uint32_t limit, Arena *scratch)
{
	Ranked *const ranks = ARENA_ARRAY(scratch, Ranked, spread->names.size);

	for (uint32_t i = 0; i < spread->names.size; i++)
	{
		const SpreadEntry *const name = tally_at(&spread->names, i);

		ranks[i] = (Ranked){name->coupons.size, name->hash};
	}

	const bool *const chosen = select_largest(ranks, spread->names.size, limit, scratch);

	arena_free(ranks);
	return chosen;
}

static void
prune_if_full(Spread *spread, const Settings *settings, Arena *scratch)
{
	const uint32_t limit = settings_working_names(settings);

	if (LIKELY(spread->names.size <= 2 * limit))
		return;

	const bool *const keep = choose_names(spread, limit, scratch);

	if (spread->dropped == NULL)
	{
		spread->dropped_bits = DROPPED_BITS_PER_CELL * settings->workspace;
		spread->dropped = arena_zero(spread->arena, spread->dropped_bits / 8);
	}
	for (uint32_t i = 0; i < spread->names.size; i++)
	{
		SpreadEntry *const name = tally_at(&spread->names, i);
		const uint32_t bit = hash_position(name->hash, spread->dropped_bits);

		host_poll_at(i);
		if (!keep[i])
		{
			spread->dropped[bit / 8] |= (uint8_t) (1 << bit % 8);
			release_entry(name);
		}
	}
	tally_retain(&spread->names, keep);
}

/* Two pairs with one sample hash leave the larger tag, in whichever order they come. */
static void
sample_pair(Spread *spread, uint64_t hash, uint64_t tag)
{
	TallyEntry *const entry = sampler_enter(&spread->pairs, hash);

	if (entry != NULL)
		entry->count = max_u64(entry->count, tag);
}

static void
list_other(Spread *spread, uint64_t hash)
{
	if (sampler_enter(&spread->others, hash) != NULL && spread->others.tally.size > OTHERS_MAX)
		spread->others.threshold = 0;
}

void
spread_add(Spread *spread, Key key, uint64_t other_hash, const Settings *settings, Arena *scratch)
{
	const uint64_t hash = key_hash(key, settings->seed);
	const uint16_t coupon = coupon_of(sample_hash(other_hash));
	SpreadEntry *const sampled = sampler_enter(&spread->keys, sample_hash(hash));
	uint8_t pair[2 * sizeof(uint64_t)];

	if (sampled != NULL)
		coupons_add(&sampled->coupons, coupon, spread->arena);
	coupons_add(&enter_name(spread, key, hash)->coupons, coupon, spread->arena);
	prune_if_full(spread, settings, scratch);

	store_le64(pair, hash);
	store_le64(pair + sizeof(uint64_t), other_hash);
	sample_pair(spread, sample_hash(XXH3_64bits_withSeed(pair, sizeof(pair), settings->seed)),
				pair_tag(hash));
	list_other(spread, sample_hash(other_hash));
}

/* Starts from the pairs that were kept exactly so far. */
Spread *
spread_start(const Settings *settings, const Tally *pairs, Arena *arena, Arena *scratch)
{
	Spread *const spread = ARENA_ZEROS(arena, Spread, 1);

	spread->arena = arena;
	spread->lossy_parts = 1;
	tally_init(&spread->names, sizeof(SpreadEntry), arena);
	sampler_init(&spread->keys, settings->sample, sizeof(SpreadEntry), arena);
	spread->keys.release = release_entry;
	sampler_init(&spread->pairs, spread_pair_sample_size(settings), sizeof(TallyEntry), arena);
	sampler_init(&spread->others, OTHERS_MAX, sizeof(TallyEntry), arena);
	for (uint32_t i = 0; i < pairs->size; i++)
	{
		uint64_t other_hash;
		const Key key = pair_split(tally_at(pairs, i), &other_hash);

		host_poll_at(i);
		spread_add(spread, key, other_hash, settings, scratch);
	}
	return spread;
}

static void
merge_samples(Spread *spread, const SpreadImage *part, const Settings *settings)
{
	spread->keys.wanted = settings->sample;
	spread->keys.threshold = min_u64(spread->keys.threshold, part->keys.threshold);
	for (uint32_t i = 0; i < part->keys.size; i++)
	{
		SpreadEntry *const sampled = sampler_enter(&spread->keys, part->keys.entries[i].rank);

		host_poll_at(i);
		if (sampled != NULL)
			coupons_merge(&sampled->coupons, &part->sampled[i], spread->arena);
	}

	spread->pairs.wanted = spread_pair_sample_size(settings);
	spread->pairs.threshold = min_u64(spread->pairs.threshold, part->pairs.threshold);
	for (uint32_t i = 0; i < part->pairs.size; i++)
	{
		host_poll_at(i);
		sample_pair(spread, part->pairs.entries[i].rank, part->pairs.entries[i].item);
	}

	spread->others.threshold = min_u64(spread->others.threshold, part->others.threshold);
	for (uint32_t i = 0; i < part->others.size; i++)
		list_other(spread, part->others.entries[i].rank);
}

void
spread_merge(Spread *spread, const SpreadImage *part, const Settings *settings, Arena *scratch)
{
	for (const SpreadName *from = part->names; from < part->names + part->name_count; from++)
	{
		SpreadEntry *const name =
			enter_name(spread, from->key, key_hash(from->key, settings->seed));

		host_poll_at((size_t) (from - part->names));
		coupons_merge(&name->coupons, &from->coupons, spread->arena);
		name->whole_parts = from->complete ? name->whole_parts + part->has_unnamed : 0;
	}
	spread->lossy_parts += part->has_unnamed;
	prune_if_full(spread, settings, scratch);
	merge_samples(spread, part, settings);
}

/* The image shares the state's coupons and long keys. */
SpreadImage *
spread_seal(const Spread *spread, uint32_t name_limit, const Settings *settings, Arena *arena)
{
	SpreadImage *const image = ARENA_ZEROS(arena, SpreadImage, 1);
	const bool *const chosen = choose_names(spread, name_limit, arena);
	const Key **const order = ARENA_ARRAY(arena, const Key *, spread->names.size);

	for (uint32_t i = 0; i < spread->names.size; i++)
	{
		if (chosen[i])
			order[image->name_count++] = tally_at(&spread->names, i);
	}
	sort_keys(order, image->name_count, arena);
	image->names = ARENA_ARRAY(arena, SpreadName, image->name_count);
	for (uint32_t i = 0; i < image->name_count; i++)
	{
		const SpreadEntry *const name = (const SpreadEntry *) order[i];

		image->names[i] =
			(SpreadName){name->entry.key, name->coupons, name->whole_parts == spread->lossy_parts};
	}
	image->has_unnamed = spread->dropped != NULL || spread->lossy_parts > 1 ||
						 image->name_count < spread->names.size;

	/* The names make a sample of keys needless only until they are merged, so it stays. */
	image->keys = sampler_order(&spread->keys, settings->sample, arena);
	image->sampled = ARENA_ARRAY(arena, Coupons, image->keys.size);
	for (uint32_t i = 0; i < image->keys.size; i++)
	{
		const uint32_t number = (uint32_t) image->keys.entries[i].item;

		image->sampled[i] = ((SpreadEntry *) tally_at(&spread->keys.tally, number))->coupons;
	}
	image->pairs = sampler_finish(&spread->pairs, spread_pair_sample_size(settings), arena);
	image->others = sampler_finish(&spread->others, OTHERS_MAX, arena);
	return image;
}
