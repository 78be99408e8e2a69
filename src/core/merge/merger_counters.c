/*
 * merger_counters.c
 *		The sum of the parts' counters, at the width of the widest.
 */
#include "core/merge/merger_state.h"

/* How many counters ahead memory is fetched. */
#define LOOKAHEAD 16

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
	uint64_t rise = 0;
	Guess guess_rise = 0;

	if (is_first || counters.model == COUNTERS_BLURRED)
		merger->model = counters.model;
	else if (merger->model != COUNTERS_BLURRED)
		merger->model = COUNTERS_SUMS;

	merger->base.upper += lowest.upper;
	merger->base.guess = guess_add(merger->base.guess, lowest.guess);
	for (uint32_t i = 0; i < counters.raised_count; i++)
	{
		const Level level = counters.levels[counters.level_of[counters.raised[i]]];
		Level *const sum = &merger->sums[counters.raised[i]];

		__builtin_prefetch(
			&merger->sums[counters.raised[min_u64(i + LOOKAHEAD, counters.raised_count - 1)]]);
		sum->upper += level.upper - lowest.upper;
		sum->guess = guess_add(sum->guess, guess_less(level.guess, lowest.guess));
		guess_rise = guess_add(guess_rise, guess_less(level.guess, lowest.guess));
		rise += level.upper - lowest.upper;
	}

	/* These wrap only where weights are near their limit, and no bound depends on them. */
	means->exposure = guess_add(
		guess_of(lowest.upper + rise / counters.width),
		(Guess) ((rise % counters.width * GUESS_ONE + counters.width - 1) / counters.width));
	means->guess = guess_add(lowest.guess, guess_rise / counters.width);
	merger->mean_guess = guess_add(merger->mean_guess, means->guess);
	merger->exposure = guess_add(merger->exposure, means->exposure);
	merger->largest_exposure = max_i64(merger->largest_exposure, means->exposure);
	return counters;
}
