/*
 * unname.c
 *		Moves one name of a count summary into its counters.
 *
 * The key's counter gets a bound that covers the key, but keeps its guess.  The
 * key may be the heaviest of all, and a guess that rose with it would pass its
 * weight to any other key at that counter, in this sketch and in its unions.
 */
#include "core/summary/levels.h"
#include "core/summary/unname.h"

static Sample
sample_of_names(const Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	Sampler sampler;

	sampler_init(&sampler, settings->sample, sizeof(TallyEntry), arena);
	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		const NamedKey *const name = &summary->names[i];

		host_poll_at(i);
		sampler_add(&sampler, sample_hash(key_hash(name->key, settings->seed)), name->count.lower);
	}

	const Sample sample = sampler_finish(&sampler, settings->sample, arena);

	return sample_coarsen(&sample, settings_sample_precision(settings), arena);
}

/* The counters with "slot" at "upper" or more.  It gets a level of its own if there is room. */
static Counters
raise_counter(const Counters *old, uint32_t slot, uint64_t upper, Arena *arena)
{
	Counters counters = *old;
	uint32_t level = old->level_of[slot];

	if (old->levels[level].upper >= upper)
		return counters;
	while (level < old->level_count && old->levels[level].upper < upper)
		level++;

	const bool is_new = old->level_count < MAX_LEVELS &&
						(level == old->level_count || old->levels[level].upper > upper);

	counters.level_count += is_new;
	counters.levels = ARENA_ARRAY(arena, Level, counters.level_count);
	for (uint32_t i = 0; i < old->level_count; i++)
		counters.levels[i + (is_new && i >= level)] = old->levels[i];
	if (is_new)
		counters.levels[level] = (Level){upper, old->levels[old->level_of[slot]].guess};
	else if (level == MAX_LEVELS)
		counters.levels[--level].upper = upper;

	counters.level_of = ARENA_ARRAY(arena, uint8_t, old->width);
	counters.raised = ARENA_ARRAY(arena, uint32_t, old->width);
	counters.raised_count = 0;
	for (uint32_t i = 0; i < old->width; i++)
	{
		const uint32_t moved = old->level_of[i] + (is_new && old->level_of[i] >= level);

		counters.level_of[i] = (uint8_t) (i == slot ? level : moved);
		if (counters.level_of[i] > 0)
			counters.raised[counters.raised_count++] = i;
	}
	return counters;
}

Summary
summary_as_inexact(const Summary *summary, Arena *arena)
{
	Summary result = *summary;

	if (summary->exact)
	{
		result.exact = false;
		result.counters =
			counters_flat((Level){0, 0}, settings_width(&summary->shape.settings), arena);
		result.counters.model = COUNTERS_MAXIMA;
		result.sample = sample_of_names(summary, arena);
	}
	return result;
}

Summary
summary_unname(const Summary *summary, uint32_t index, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	const NamedKey *const name = &summary->names[index];
	Summary result = summary_as_inexact(summary, arena);
	const uint32_t width = result.counters.width;

	result.counters =
		raise_counter(&result.counters, hash_position(key_hash(name->key, settings->seed), width),
					  name->count.upper, arena);

	result.forgotten_keys++;
	result.forgotten_weight += name->count.lower;
	result.name_count--;
	result.names = ARENA_ARRAY(arena, NamedKey, result.name_count);
	for (uint32_t i = 0; i < result.name_count; i++)
		result.names[i] = summary->names[i + (i >= index)];
	result.estimate_cap = summary_weakest_estimate(&result);
	return result;
}
