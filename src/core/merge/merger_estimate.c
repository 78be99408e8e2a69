/*
 * merger_estimate.c
 *		The estimates for the names of a union.
 *
 * A name's estimate is what the parts that named it say, plus what its matches
 * are worth, plus what its guess is worth.  That worth is measured in the union
 * at hand, by comparing what its names have with what a key that never occurred
 * would have.  So it is high where the parts hold the same keys, and nothing
 * where they hold different ones.  docs/internals/unions.md explains each step.
 */
#include "base/sort.h"
#include "core/merge/calibration.h"
#include "core/merge/merger_estimate.h"

/* Larger weights do not fit an Observation with their fraction, and count as this much. */
#define MOST_MATCHED (UINT64_C(1) << (62 - CHANCE_BITS))

/* Counters are in random order, and this many show their noise to a few percent. */
#define NOISE_SAMPLE 4096

/* The names that one kind of evidence bears on. */
typedef struct Observations
{
	Observation *items;
	uint32_t count;
} Observations;

/*
 * Puts the observations in the order of their names' weights, the heaviest first.
 * Earlier guesses are left out of that: a key that shares its counter with heavy
 * ones does so in every part, and such keys would end up vouching for each other.
 */
static void
sort_by_weight(Observations *observed, const Candidate *candidates, Arena *scratch)
{
	Ranked *const order = ARENA_ARRAY(scratch, Ranked, observed->count);
	Observation *const unsorted = observed->items;

	for (uint32_t i = 0; i < observed->count; i++)
		order[i] = (Ranked){~candidate_mark(&candidates[unsorted[i].number]), i};
	sort_ranked(order, observed->count, scratch);
	observed->items = ARENA_ARRAY(scratch, Observation, observed->count);
	for (uint32_t i = 0; i < observed->count; i++)
		observed->items[i] = unsorted[order[i].item];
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
 * names and the overflow array between them hold all that weight.
 */
static uint64_t
match_dispersion(const Merger *merger, const Evidence *evidence)
{
	const Overflow *const overflow = &merger->overflow;
	uint64_t sum =
		min_u64(scale_roughly(overflow->unclaimed_sum, 1, 1, (int) overflow->shift), COUNT_MAX);
	uint64_t squares = 0;

	for (uint32_t i = 0; i < merger->names.size; i++)
		sum = min_u64(sum + min_u64(evidence[i].matched, MOST_MATCHED), COUNT_MAX);

	/* A slot's keys are Poisson too, so their squares add up to the slots' variance. */
	for (uint32_t slot = 0; slot < overflow->width; slot++)
		squares += (uint64_t) overflow->slots[slot].unclaimed * overflow->slots[slot].unclaimed;
	squares = less_u64(squares, scale_roughly(overflow->unclaimed_sum, overflow->unclaimed_sum,
											  overflow->width, 0));

	uint64_t dispersion = scale_roughly(squares, 1, sum, 2 * (int) overflow->shift + CHANCE_BITS);

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const uint64_t matched = min_u64(evidence[i].matched, MOST_MATCHED);

		dispersion =
			min_u64(dispersion + scale_roughly(matched, matched, sum, CHANCE_BITS), COUNT_MAX);
	}
	return dispersion;
}

/*
 * Does another key live at the name's position?  A part that names a key can have
 * left no more of it in a mark than the slack of its bounds.  If such parts have more
 * there, by far more than chance explains, and most of them do, then the marks
 * in the other parts are that key's too.
 */
static bool
has_neighbour(const Merger *merger, const MergedName *name, const Evidence *evidence)
{
	const uint64_t foreign = min_u64(less_u64(evidence->leftover, evidence->slack), MOST_MATCHED);

	if (foreign == 0 || evidence->slack == UINT32_MAX ||
		2 * evidence->leftovers < evidence->namings)
		return false;
	return (foreign << CHANCE_BITS) / (RARE_SIGNIFICANCE * RARE_SIGNIFICANCE) >
		   less_u64(merger->chance, name_chance(merger, name));
}

/* Names are compared with those that about as many parts have: 1, 2, 3 to 4, 5 to 8, and so on. */
static uint32_t
cohort_of(uint32_t parts)
{
	return bit_length(less_u64(parts, 1));
}

/* Adds to each estimate as much of its matches as is probably its own, or returns false. */
static bool
believe_matches(const Merger *merger, const Evidence *evidence, uint32_t capacity,
				Candidate *candidates, Arena *scratch)
{
	Observations observed = {.items = ARENA_ARRAY(scratch, Observation, merger->names.size)};

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const Chance matched = min_u64(evidence[i].matched, MOST_MATCHED) << CHANCE_BITS;
		const Chance chance = min_u64(name_chance(merger, merged_name(merger, i)), COUNT_MAX);

		observed.items[observed.count] =
			(Observation){(int64_t) matched - (int64_t) less_u64(chance, evidence[i].absorbed),
						  max_u64(chance, 1), i, cohort_of(evidence[i].namings)};
		observed.count += matched > 0 || chance > 0;
	}
	sort_by_weight(&observed, candidates, scratch);

	const bool is_believed =
		exceeds_noise(observed.items, (uint32_t) min_u64(observed.count, capacity), NOISE_RARE);

	if (is_believed)
	{
		calibrate(observed.items, observed.count,
				  (Noise){.kind = NOISE_RARE, .dispersion = match_dispersion(merger, evidence)},
				  scratch);
		for (const Observation *item = observed.items; item < observed.items + observed.count;
			 item++)
		{
			const uint64_t own =
				((uint64_t) max_i64(item->value, 0) + (1 << (CHANCE_BITS - 1))) >> CHANCE_BITS;

			raise_estimate(&candidates[item->number], min_u64(own, evidence[item->number].matched));
		}
	}
	arena_free(observed.items);
	return is_believed;
}

/*
 * How widely the guess for a key that never occurred varies.  A key has the same
 * neighbours at its counter in every part, so their noise adds up, and the sum
 * over the parts shows that.  But it cannot show it within one part, which may
 * itself be a union of thousands.  So the more one part outweighs the others,
 * the less a name's own guess is followed.
 */
static Noise
guess_noise(const Merger *merger, Arena *scratch)
{
	const uint64_t exposure = magnitude(merger->exposure);
	const uint32_t count = (uint32_t) min_u64(merger->width, NOISE_SAMPLE);
	int64_t *const guesses = ARENA_ARRAY(scratch, int64_t, count);

	for (uint32_t slot = 0; slot < count; slot++)
		guesses[slot] =
			max_i64(guess_add(merger->base.guess, merger->sums[slot].guess), -INT64_MAX);

	const uint64_t deviation = middle_of(guesses, count, scratch).deviation;

	arena_free(guesses);
	return (Noise){.kind = NOISE_TWO_SIDED,
				   .dispersion = scale_roughly(deviation, deviation, exposure, 0),
				   .caution = (uint32_t) min_u64(
					   scale_roughly(magnitude(merger->largest_exposure), CAUTION_ONE, exposure, 0),
					   CAUTION_ONE)};
}

/*
 * Adds a guess to an estimate.  In a long chain of unions each guess is a
 * fraction of a row, and some are negative.  So that they add up to the right
 * amount, negative ones count too, and rounding is at random.
 */
static void
add_guess(Candidate *candidate, Guess guess, uint64_t salt)
{
	Count *const count = &candidate->name.count;
	const uint64_t rows =
		(magnitude(guess) + salted(candidate->hash, salt) % GUESS_ONE) / GUESS_ONE;

	if (guess > 0)
	{
		candidate->inferred += raise_estimate(candidate, rows);
		return;
	}

	const uint64_t less = min_u64(rows, count->estimate - count->lower);

	count->estimate -= less;
	candidate->inferred = less_u64(candidate->inferred, less);
}

/* Adds to each estimate what the counters probably hide of it. */
static void
believe_guesses(const Merger *merger, const Evidence *evidence, uint32_t capacity,
				Candidate *candidates, Arena *scratch)
{
	Observations observed = {.items = ARENA_ARRAY(scratch, Observation, merger->names.size)};

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const MergedName *const name = merged_name(merger, i);
		const Guess exposure = guess_add(merger->exposure, name->exposure_excess);
		const Guess guess = guess_add(
			guess_less(sum_at(merger, name->hash).guess, merger->mean_guess), name->guess_excess);

		host_poll_at(i);
		observed.items[observed.count] =
			(Observation){max_i64(guess, -INT64_MAX), (uint64_t) exposure, i,
						  cohort_of((uint32_t) evidence[i].namings + evidence[i].matches)};
		observed.count += exposure > 0;
	}
	sort_by_weight(&observed, candidates, scratch);
	if (exceeds_noise(observed.items, (uint32_t) min_u64(observed.count, capacity),
					  NOISE_TWO_SIDED))
	{
		calibrate(observed.items, observed.count, guess_noise(merger, scratch), scratch);
		for (const Observation *item = observed.items; item < observed.items + observed.count;
			 item++)
			add_guess(&candidates[item->number], item->value, (uint64_t) merger->exposure);
	}
	arena_free(observed.items);
}

/* Makes a candidate of each name.  The "capacity" heaviest decide whether evidence is believed. */
void
merger_estimate(const Merger *merger, Evidence *evidence, uint32_t capacity, Candidate *candidates,
				Arena *scratch)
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
			.hash = name->hash,
			.inferred = less_u64(name->believed, evidence[i].leftover)};
		if (has_neighbour(merger, name, &evidence[i]))
		{
			evidence[i].matched = 0;
			evidence[i].matches = 0;
		}
	}

	const bool matches_count = believe_matches(merger, evidence, capacity, candidates, scratch);

	believe_guesses(merger, evidence, capacity, candidates, scratch);
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		candidates[i].excess = guess_of(candidate_mark(&candidates[i]));

		/* A mark counts a position, whoever's the rows are, so it grows even while in doubt. */
		candidates[i].doubted = matches_count ? 0 : min_u64(evidence[i].matched, COUNT_MAX);
	}
}
