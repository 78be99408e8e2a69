/*
 * spread_finalize.c
 *		From the working state of a spread sketch to an image.
 */
#include "core/spread/spread_finalize.h"
#include "core/summary/draft.h"

static Coupons
copy_coupons(const KeySet *set, Arena *arena)
{
	return key_set_coupons(set, ARENA_ARRAY(arena, uint16_t, set->size));
}

static SpreadName
name_of(const KeySet *set, Key key, Arena *arena)
{
	return (SpreadName){key, copy_coupons(set, arena), loss_value(set->lost)};
}

static const KeySet *
record_at(const SetTable *table, Ranked entry)
{
	return (const KeySet *) (table->pool + entry.item);
}

/* Which records keep their name: the "limit" with the most values, among those that have one. */
static bool *
choose_names(const Spread *spread, const Ranked *records, uint32_t limit, uint32_t salt,
			 Arena *arena)
{
	const SetTable *const names = &spread->names;
	Ranked *const ranks = ARENA_ARRAY(arena, Ranked, names->size);
	uint32_t named = 0;

	for (uint32_t i = 0; i < names->size; i++)
	{
		const KeySet *const set = record_at(names, records[i]);
		const Coupons outline = key_set_outline(set);
		const bool has_name = !key_is_mark(set->key);

		host_poll_at(i);
		ranks[i] =
			(Ranked){has_name ? coupons_values(&outline) : 0, spread_tie(records[i].rank, salt)};
		named += has_name;
	}

	bool *const chosen = select_largest(ranks, names->size, min_u64(limit, named), arena);

	arena_free(ranks);
	return chosen;
}

/*
 * The other records become marks, unless two have one fingerprint.  A partial
 * image has names to spare, and is not to grow by new marks as well.
 */
static void
finalize_names(const Spread *spread, SpreadImage *image, const Summary *summary, Arena *arena)
{
	const SetTable *const names = &spread->names;
	const uint32_t limit = summary_name_limit(summary);
	Ranked *const records = ARENA_ARRAY(arena, Ranked, names->size);
	const Key **const order = ARENA_ARRAY(arena, const Key *, min_u64(names->size, limit));
	uint32_t count = 0;

	for (KeySet *set = set_table_next(names, NULL); set != NULL; set = set_table_next(names, set))
	{
		host_poll_at(count);
		records[count++] = (Ranked){key_fingerprint(set->key, summary->shape.settings.seed),
									(uint64_t) ((uint64_t *) set - names->pool)};
	}
	if (count > limit || spread->has_marks)
		sort_ranked(records, count, arena);

	const bool *const chosen =
		choose_names(spread, records, limit, spread_image_salt(image), arena);

	for (uint32_t i = 0; i < count; i++)
	{
		if (chosen[i])
			order[image->name_count++] = &record_at(names, records[i])->key;
	}
	image->marks = ARENA_ARRAY(arena, SpreadName, count - image->name_count);
	for (uint32_t i = 0; i < count; i++)
	{
		const KeySet *const set = record_at(names, records[i]);

		host_poll_at(i);
		if (chosen[i])
			continue;
		if (spread_is_shared(records, count, i) || (summary->partial && !key_is_mark(set->key)))
			spread_cover(image, spread_name_most(&(SpreadName){.coupons = key_set_outline(set),
															   .lost = loss_value(set->lost)}));
		else
			image->marks[image->mark_count++] = name_of(set, mark_key(records[i].rank), arena);
	}
	arena_free(records);

	sort_keys(order, image->name_count, arena);
	image->names = ARENA_ARRAY(arena, SpreadName, image->name_count);
	for (uint32_t i = 0; i < image->name_count; i++)
	{
		host_poll_at(i);
		image->names[i] = name_of((const KeySet *) order[i], *order[i], arena);
	}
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
spread_finalize(Spread *spread, const Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	SpreadImage *const image = ARENA_ZEROS(arena, SpreadImage, 1);

	spread_flush(spread, settings);
	image->others = sorted_words(&spread->others, arena);
	image->others.threshold = image->others.size > 0 ? SAMPLE_ALL : 0;
	image->pairs = finalize_pairs(spread, spread_pair_sample_size(settings), arena);
	spread_cover(image, spread->unseen + loss_value(spread->most_dropped));
	finalize_names(spread, image, summary, arena);
	finalize_keys(spread, image, settings->sample, arena);
	return image;
}
