/*
 * histogram.c
 *		An array of counters grouped by value.
 */
#include "core/summary/histogram.h"

#define SMALL_VALUES 2048

/* Makes a run of each value.  The lowest are joined until they have "lowest_run" counters. */
static void
find_runs(Histogram *histogram, uint32_t lowest_run, Arena *scratch)
{
	const uint32_t count = histogram->values.size;
	uint32_t start = 0;
	uint32_t end = 0;

	histogram->order = ARENA_ARRAY(scratch, Ranked, count);
	histogram->runs = ARENA_ARRAY(scratch, Run, count);
	for (uint32_t i = 0; i < count; i++)
		histogram->order[i] =
			(Ranked){load_le64(((Value *) tally_at(&histogram->values, i))->entry.key.bytes), i};
	sort_ranked(histogram->order, count, scratch);
	for (const Ranked *value = histogram->order; value < histogram->order + count; value++)
	{
		end += (uint32_t) ((Value *) tally_at(&histogram->values, (uint32_t) value->item))
				   ->entry.count;
		if (end < lowest_run)
			continue;
		histogram->runs[histogram->run_count++] = (Run){value->rank, value->rank, end - start, end};
		start = end;
	}
}

Histogram
histogram_create(const uint64_t *counters, const Guess *guesses, uint32_t width,
				 uint32_t lowest_run, Arena *scratch)
{
	Histogram histogram = {.value_of = ARENA_ARRAY(scratch, uint32_t, width)};
	uint32_t small[SMALL_VALUES] = {0}; /* their numbers plus one, to spare them the hashing */

	tally_init(&histogram.values, sizeof(Value), scratch);
	for (uint32_t i = 0; i < width; i++)
	{
		uint32_t number = counters[i] < SMALL_VALUES ? small[counters[i]] : 0;

		host_poll_at(i);
		if (number == 0)
		{
			const Value *const found =
				tally_enter(&histogram.values, key_of_word(counters[i], sizeof(uint64_t)));

			number = (uint32_t) (found - (const Value *) tally_at(&histogram.values, 0)) + 1;
			if (counters[i] < SMALL_VALUES)
				small[counters[i]] = number;
		}

		Value *const value = tally_at(&histogram.values, number - 1);

		histogram.value_of[i] = number - 1;
		value->entry.count++;
		value->guess_sum = guess_add(value->guess_sum, guesses[i]);
		value->last_guess = guesses[i];
	}
	find_runs(&histogram, lowest_run, scratch);
	return histogram;
}

/* Tells each value which of the runs, as they now are, it is in. */
void
histogram_assign_runs(Histogram *histogram)
{
	uint32_t run = 0;

	for (uint32_t i = 0; i < histogram->values.size; i++)
	{
		run += histogram->order[i].rank > histogram->runs[run].highest;
		((Value *) tally_at(&histogram->values, (uint32_t) histogram->order[i].item))->run = run;
	}
}

void
histogram_free(Histogram *histogram)
{
	tally_clear(&histogram->values);
	arena_free(histogram->value_of);
	arena_free(histogram->order);
	arena_free(histogram->runs);
}
