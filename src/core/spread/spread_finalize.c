/*
 * spread_finalize.c
 *		From the working state of a spread sketch to an image.
 */
#include "core/spread/spread_finalize.h"

static Coupons
copy_coupons(const KeySet *set, Arena *arena)
{
	return key_set_coupons(set, ARENA_ARRAY(arena, uint16_t, set->size));
}

static void
finalize_names(const Spread *spread, SpreadImage *image, uint32_t limit, uint64_t seed,
			   Arena *arena)
{
	const SetTable *const names = &spread->names;
	const Key **const order = ARENA_ARRAY(arena, const Key *, names->size);
	Ranked *const ranks = ARENA_ARRAY(arena, Ranked, names->size);
	uint32_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count);
		order[count] = &set->key;
		ranks[count++] = (Ranked){key_set_values(set), key_hash(set->key, seed)};
	}

	const bool *const chosen = select_largest(ranks, count, limit, arena);

	arena_free(ranks);
	for (uint32_t i = 0; i < count; i++)
	{
		if (chosen[i])
			order[image->name_count++] = order[i];
	}
	sort_keys(order, image->name_count, arena);
	image->names = ARENA_ARRAY(arena, SpreadName, image->name_count);
	for (uint32_t i = 0; i < image->name_count; i++)
	{
		const KeySet *const set = (const KeySet *) order[i];

		host_poll_at(i);
		image->names[i] = (SpreadName){set->key, copy_coupons(set, arena), set->is_complete};
	}
	image->has_unnamed =
		spread->dropped != NULL || spread->has_lossy_part || image->name_count < count;
}

/* The names make a sample of keys needless only until they are merged, so it stays. */
static void
finalize_keys(const Spread *spread, SpreadImage *image, uint32_t wanted, Arena *arena)
{
	const SetTable *const keys = &spread->keys;
	Sample sample = {.threshold = spread_hash(spread->key_threshold),
					 .precision = SPREAD_PRECISION,
					 .entries = ARENA_ARRAY(arena, Ranked, keys->size)};

	for (KeySet *set = set_table_next(keys, NULL); set != NULL; set = set_table_next(keys, set))
	{
		if (sampled_code(set) < spread->key_threshold)
			sample.entries[sample.size++] = (Ranked){spread_hash(sampled_code(set)),
													 (uint64_t) ((uint64_t *) set - keys->pool)};
	}
	sort_ranked(sample.entries, sample.size, arena);
	image->keys = spread_sample_cut(sample, wanted);
	image->sampled = ARENA_ARRAY(arena, Coupons, image->keys.size);
	for (uint32_t i = 0; i < image->keys.size; i++)
	{
		host_poll_at(i);
		image->sampled[i] = copy_coupons((KeySet *) (keys->pool + sample.entries[i].item), arena);
	}
}

/* The words of a set as the ranks of a sample, rising. */
static Sample
sorted_words(const WordSet *set, Arena *arena)
{
	const uint64_t *const words = word_set_words(set, arena);
	const Sample sample = {.size = set->size, .entries = ARENA_ARRAY(arena, Ranked, set->size)};

	for (uint32_t i = 0; i < set->size; i++)
		sample.entries[i] = (Ranked){words[i], 0};
	sort_ranked(sample.entries, sample.size, arena);
	return sample;
}

static Sample
finalize_pairs(const Spread *spread, uint32_t wanted, Arena *arena)
{
	const uint32_t threshold = spread_pair_threshold(spread, wanted, arena);
	Sample sample = sorted_words(&spread->pairs, arena);

	while (sample.size > 0 && sample.entries[sample.size - 1].rank >= pair_word(threshold, 0))
		sample.size--;
	for (Ranked *entry = sample.entries; entry < sample.entries + sample.size; entry++)
		*entry = (Ranked){spread_hash((uint32_t) (entry->rank >> PAIR_TAG_BITS)),
						  entry->rank % (1 << PAIR_TAG_BITS)};
	sample.threshold = spread_hash(threshold);
	sample.precision = SPREAD_PRECISION;
	return spread_sample_cut(sample, wanted);
}

/* Has no effect on later results.  The image shares the state's long keys. */
SpreadImage *
spread_finalize(Spread *spread, uint32_t name_limit, const Settings *settings, Arena *arena)
{
	SpreadImage *const image = ARENA_ZEROS(arena, SpreadImage, 1);

	spread_flush(spread, settings);
	finalize_names(spread, image, name_limit, settings->seed, arena);
	finalize_keys(spread, image, settings->sample, arena);
	image->pairs = finalize_pairs(spread, spread_pair_sample_size(settings), arena);
	image->others = sorted_words(&spread->others, arena);
	image->others.threshold = image->others.size > 0 ? SAMPLE_ALL : 0;
	return image;
}
