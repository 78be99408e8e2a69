/*
 * merger_estimate.c
 *		The estimates for the names of a union.
 *
 * A name's estimate is what the parts that named it say, plus what its matches
 * are worth, plus what its guess is worth.  That worth is measured in the union
 * at hand, by comparing what its names have with what a key that never occurred
 * would have.  So it is high where the parts hold the same keys, and nothing
 * where they hold different ones.  docs/unions.md explains each step.
 */
#include "base/sort.h"
#include "core/merge/calibration.h"
#include "core/merge/merger_state.h"

/* Larger weights do not fit an Observation with their fraction, and count as this much. */
#define MOST_MATCHED (UINT64_C(1) << (62 - CHANCE_BITS))

/* The names that one kind of evidence bears on. */
typedef struct Survey
{
	Observation *items;
	uint32_t count;
} Survey;

/* Puts the observations in the order of their names' estimates so far, the heaviest first. */
static void
sort_survey(Survey *survey, const Candidate *candidates, Arena *scratch)
{
	Ranked *const order = ARENA_ARRAY(scratch, Ranked, survey->count);
	Observation *const unsorted = survey->items;

	for (uint32_t i = 0; i < survey->count; i++)
		order[i] = (Ranked){~candidates[unsorted[i].number].name.count.estimate, i};
	sort_ranked(order, survey->count, scratch);
	survey->items = ARENA_ARRAY(scratch, Observation, survey->count);
	for (uint32_t i = 0; i < survey->count; i++)
		survey->items[i] = unsorted[order[i].item];
	arena_free(unsorted);
	arena_free(order);
}

/* Raises an estimate, but not past its bound, and returns by how much. */
static uint64_t
raise_estimate(Candidate *candidate, uint64_t more)
{
	Count *const count = &candidate->name.count;

	more = min_u64(more, count->upper - count->estimate);
	count->estimate += more;
	return more;
}

/*
 * A key that shares its position with another shares it in every part, and so
 * matches all of that key's weight at once.  The variance of chance matches is
 * therefore their mean times the typical weight of a key, squares / sum.  The
 * names and the spill between them hold all that weight.
 */
static uint64_t
match_dispersion(const Merger *merger, const Evidence *evidence)
{
	const Spill *const spill = &merger->spill;
	uint64_t sum =
		min_u64(scale_roughly(spill->unclaimed_sum, 1, 1, (int) spill->shift), COUNT_MAX);
	uint64_t squares = 0;

	for (uint32_t i = 0; i < merger->names.size; i++)
		sum = min_u64(sum + min_u64(evidence[i].matched, MOST_MATCHED), COUNT_MAX);

	/* A slot's keys are Poisson too, so their squares add up to the slots' variance. */
	for (uint32_t slot = 0; slot < spill->width; slot++)
		squares += (uint64_t) spill->slots[slot].unclaimed * spill->slots[slot].unclaimed;
	squares = less_u64(squares,
					   scale_roughly(spill->unclaimed_sum, spill->unclaimed_sum, spill->width, 0));

	uint64_t dispersion = scale_roughly(squares, 1, sum, 2 * (int) spill->shift + CHANCE_BITS);

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const uint64_t matched = min_u64(evidence[i].matched, MOST_MATCHED);

		dispersion =
			min_u64(dispersion + scale_roughly(matched, matched, sum, CHANCE_BITS), COUNT_MAX);
	}
	return dispersion;
}

/* Adds to each estimate as much of its matches as is probably its own. */
static void
believe_matches(const Merger *merger, const Evidence *evidence, uint32_t capacity,
				Candidate *candidates, Arena *scratch)
{
	Survey survey = {.items = ARENA_ARRAY(scratch, Observation, merger->names.size)};

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const Chance matched = min_u64(evidence[i].matched, MOST_MATCHED) << CHANCE_BITS;
		const Chance chance = min_u64(name_chance(merger, merged_name(merger, i)), COUNT_MAX);

		survey.items[survey.count] =
			(Observation){(int64_t) matched - (int64_t) less_u64(chance, evidence[i].absorbed),
						  max_u64(chance, 1), i};
		survey.count += matched > 0 || chance > 0;
	}
	sort_survey(&survey, candidates, scratch);
	if (exceeds_rare_noise(survey.items, (uint32_t) min_u64(survey.count, capacity)))
	{
		calibrate(survey.items, survey.count, match_dispersion(merger, evidence));
		for (const Observation *item = survey.items; item < survey.items + survey.count; item++)
		{
			const uint64_t own =
				((uint64_t) max_i64(item->value, 0) + (1 << (CHANCE_BITS - 1))) >> CHANCE_BITS;

			raise_estimate(&candidates[item->number], min_u64(own, evidence[item->number].matched));
		}
	}
	arena_free(survey.items);
}

/* The variance of the guess for a key that never occurred, for each unit of exposure. */
static uint64_t
guess_dispersion(const Merger *merger)
{
	uint64_t dispersion = 0;
	uint64_t all = 0;

	for (uint32_t slot = 0; slot < merger->width; slot++)
		all |= magnitude(guess_add(merger->base.guess, merger->sums[slot].guess));

	/* There are at most 2^22 counters, so squares of 20 bits add up within 64. */
	const uint64_t shift = less_u64(bit_length(all), 20);

	for (uint32_t slot = 0; slot < merger->width; slot++)
	{
		const uint64_t guess =
			magnitude(guess_add(merger->base.guess, merger->sums[slot].guess)) >> shift;

		dispersion += guess * guess;
	}
	return scale_roughly(dispersion / max_u64(merger->width, 1), 1, magnitude(merger->exposure),
						 2 * (int) shift);
}

/* Adds to each estimate what the counters probably hide of it. */
static void
believe_guesses(const Merger *merger, uint32_t capacity, Candidate *candidates, Arena *scratch)
{
	Survey survey = {.items = ARENA_ARRAY(scratch, Observation, merger->names.size)};

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const MergedName *const name = merged_name(merger, i);
		const Guess exposure = guess_add(merger->exposure, name->exposure_excess);
		const Guess guess = guess_add(sum_at(merger, candidates[i].hash).guess, name->guess_excess);

		host_poll_at(i);
		survey.items[survey.count] =
			(Observation){max_i64(guess, -INT64_MAX), (uint64_t) exposure, i};
		survey.count += exposure > 0;
	}
	sort_survey(&survey, candidates, scratch);
	if (exceeds_symmetric_noise(survey.items, (uint32_t) min_u64(survey.count, capacity)))
	{
		calibrate(survey.items, survey.count, guess_dispersion(merger));
		for (const Observation *item = survey.items; item < survey.items + survey.count; item++)
			candidates[item->number].inferred =
				raise_estimate(&candidates[item->number], guess_round(item->value));
	}
	arena_free(survey.items);
}

/* Makes a candidate of each name.  The "capacity" heaviest decide whether evidence is believed. */
void
merger_estimate(const Merger *merger, const Evidence *evidence, uint32_t capacity,
				Candidate *candidates, Arena *scratch)
{
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const MergedName *const name = merged_name(merger, i);
		const uint64_t seen = name->entry.count;
		const uint64_t upper =
			min_u64(sum_at(merger, name->hash).upper + evidence[i].upper_excess, COUNT_MAX);

		host_poll_at(i);
		candidates[i] = (Candidate){
			.name = {name->entry.key, {seen, min_u64(seen + name->believed, upper), upper}},
			.hash = name->hash};
	}
	believe_matches(merger, evidence, capacity, candidates, scratch);
	for (uint32_t i = 0; i < merger->names.size; i++)
		candidates[i].excess = guess_of(candidates[i].name.count.estimate);
	believe_guesses(merger, capacity, candidates, scratch);
}
