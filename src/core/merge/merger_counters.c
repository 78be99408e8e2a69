/*
 * merger_counters.c
 *		The sum of the parts' counters, at the width of the widest.
 */
#include "core/merge/merger_counters.h"

/* Repeats the sums over more counters, for a part that is wider than all before. */
static void
widen(Merger *merger, uint32_t width)
{
	const Merger old = *merger;

	merger->width = width;
	merger->sums = ARENA_ZEROS(merger->arena, Level, width);
	if (old.width == 0)
		return;
	for (uint32_t slot = 0; slot < width; slot++)
	{
		const Span span = position_span(slot, width, old.width);
		const Level first = old.sums[span.first];
		const Level last = old.sums[span.last];

		host_poll_at(slot);
		merger->sums[slot] = first.upper >= last.upper ? first : last;
	}
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		MergedName *const name = merged_name(merger, i);
		const Level before = sum_at(&old, name->hash);
		const Level after = sum_at(merger, name->hash);

		name->evidence.upper_excess += before.upper - after.upper;
		name->guess_excess = guess_add(name->guess_excess, guess_less(before.guess, after.guess));
	}
	merger->model = COUNTERS_BLURRED;
	arena_free(old.sums);
}

/* A narrower part's counters, repeated to "width". */
static Counters
stretch(const Counters *counters, uint32_t width, Arena *scratch)
{
	Counters wide = *counters;

	wide.width = width;
	wide.model = COUNTERS_BLURRED;
	wide.level_of = ARENA_ARRAY(scratch, uint8_t, width);
	wide.raised = ARENA_ARRAY(scratch, uint32_t, width);
	wide.raised_count = 0;
	for (uint32_t slot = 0; slot < width; slot++)
	{
		const Span span = position_span(slot, width, counters->width);

		host_poll_at(slot);
		wide.level_of[slot] =
			(uint8_t) max_u64(counters->level_of[span.first], counters->level_of[span.last]);
		wide.raised[wide.raised_count] = slot;
		wide.raised_count += wide.level_of[slot] > 0;
	}
	return wide;
}

/* Adds to each sum how far its counter is above the lowest level, and returns the total. */
static Level
add_rises(Level *sums, const Counters *counters)
{
	const Level lowest = counters->levels[0];
	const uint8_t *const level_of = counters->level_of;
	const uint32_t *const raised = counters->raised;
	const uint32_t count = counters->raised_count;
	Level rises[MAX_LEVELS];
	Level total = {0, 0};

	for (uint32_t i = 0; i < counters->level_count; i++)
		rises[i] = (Level){counters->levels[i].upper - lowest.upper,
						   guess_less(counters->levels[i].guess, lowest.guess)};
	for (uint32_t i = 0; i < count; i++)
	{
		const Level rise = rises[level_of[raised[i]]];

		sums[raised[i]] = level_add(sums[raised[i]], rise);
		total = level_add(total, rise);
	}
	return total;
}

static void
remember_largest(Merger *merger, const Counters *counters)
{
	Counters *const largest = &merger->largest;

	if (largest->width > 0)
	{
		arena_free(largest->levels);
		arena_free(largest->level_of);
	}
	*largest =
		(Counters){.width = counters->width,
				   .level_count = counters->level_count,
				   .levels = copy_array(counters->levels, counters->level_count * sizeof(Level),
										merger->arena),
				   .level_of = copy_array(counters->level_of, counters->width, merger->arena)};
}

/* Adds a part's counters to the sums, and returns them as they were added, and their means. */
Counters
merger_add_counters(Merger *merger, const Counters *part, CounterMeans *means, Arena *scratch)
{
	const bool is_first = merger->width == 0;

	if (part->width > merger->width)
		widen(merger, part->width);

	const Counters counters =
		part->width < merger->width ? stretch(part, merger->width, scratch) : *part;
	const Level lowest = counters.levels[0];

	if (is_first || counters.model == COUNTERS_BLURRED)
		merger->model = counters.model;
	else if (merger->model != COUNTERS_BLURRED)
		merger->model = COUNTERS_SUMS;

	merger->base = level_add(merger->base, lowest);

	const Level rise = add_rises(merger->sums, &counters);

	/* These wrap only where weights are near their limit, and no bound depends on them. */
	means->exposure = guess_add(
		guess_of(lowest.upper + rise.upper / counters.width),
		(Guess) ((rise.upper % counters.width * GUESS_ONE + counters.width - 1) / counters.width));
	means->guess = guess_add(lowest.guess, rise.guess / counters.width);
	merger->mean_guess = guess_add(merger->mean_guess, means->guess);
	merger->exposure = guess_add(merger->exposure, means->exposure);
	if (is_first || means->exposure > merger->largest_exposure)
	{
		merger->largest_exposure = max_i64(means->exposure, 0);
		remember_largest(merger, &counters);
	}
	return counters;
}
