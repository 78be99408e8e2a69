/*
 * merger_estimate.c
 *		The estimate for a name in a union.
 *
 * It is what the parts that named the key saw, plus a guess from the counters
 * of those that did not.  The guess is unbiased for a key picked beforehand,
 * but a key that shares its counter with a heavier one shares it in every part.
 * So more than a little is believed only of the counter's likeliest owner, or of
 * what is left when the owner has had its share.
 */
#include "core/merge/merger_state.h"

#define NOISE_MARGIN 5

/* A key that had more than this for each sighting would have been named more often. */
#define UTMOST_FACTOR 32

/* How far from 0 the guess for a key that never occurred typically is. */
static Guess
guess_noise(const Merger *merger)
{
	uint64_t sum = 0;

	for (uint32_t slot = 0; slot < merger->width; slot++)
	{
		const Guess guess = guess_add(merger->base.guess, merger->sums[slot].guess);

		sum += min_u64(guess < 0 ? 0 - (uint64_t) guess : (uint64_t) guess, UINT64_MAX >> 24);
	}

	/* The spill's counters are sums of many small counts, so deviate by about their root. */
	const uint64_t spill = (uint64_t) merger->spill_noise * GUESS_ONE;

	return (Guess) (sum / max_u64(merger->width, 1) +
					(spill > 0 ? UINT64_C(1) << bit_length(spill) / 2 : 0));
}

static Guess
whole_guess(const Merger *merger, const MergedName *name)
{
	return guess_add(sum_at(merger, name->hash).guess, name->guess_excess);
}

static Guess
plausible_guess(const Merger *merger, const MergedName *name)
{
	return guess_backed(whole_guess(merger, name), name->entry.count, PLAUSIBLE_FACTOR);
}

Estimator
estimator_prepare(const Merger *merger, Arena *scratch)
{
	const Estimator estimator = {.merger = merger,
								 .noise = guess_noise(merger),
								 .owners = ARENA_ZEROS(scratch, uint32_t, merger->width)};

	/* Only a guess that stands clear of the noise is worth owning. */
	for (uint32_t i = 0; i < merger->names.size && merger->width > 0; i++)
	{
		const MergedName *const name = tally_at(&merger->names, i);
		uint32_t *const owner = &estimator.owners[hash_position(name->hash, merger->width)];

		host_poll_at(i);
		if (whole_guess(merger, name) / NOISE_MARGIN <= estimator.noise)
			continue;
		if (*owner == 0 || plausible_guess(merger, name) >
							   plausible_guess(merger, tally_at(&merger->names, *owner - 1)))
			*owner = i + 1;
	}
	return estimator;
}

/* The part of a guess that neither noise nor the owner of the counter explains. */
static Guess
clear_guess(const Estimator *estimator, const MergedName *name, Guess guess)
{
	const Merger *const merger = estimator->merger;
	const uint32_t owner =
		merger->width > 0 ? estimator->owners[hash_position(name->hash, merger->width)] : 0;

	guess -= NOISE_MARGIN * estimator->noise;
	if (owner > 0 && tally_at(&merger->names, owner - 1) != name)
		guess -= whole_guess(merger, tally_at(&merger->names, owner - 1));

	/* Added one part at a time, a key has nowhere to gather but in its counter. */
	return merger_is_incremental(merger) ? guess
										 : guess_backed(guess, name->entry.count, UTMOST_FACTOR);
}

Count
estimator_count(const Estimator *estimator, const MergedName *name)
{
	const Merger *const merger = estimator->merger;
	const uint64_t seen = name->entry.count;
	const Guess guess = whole_guess(merger, name);

	/* What a part has believed is not doubted again, or each hc_add would wear it down. */
	const uint64_t kept = guess >= guess_of(name->believed) ? name->believed : guess_round(guess);
	Guess believed = guess_backed(guess, seen, PLAUSIBLE_FACTOR);

	if (guess / NOISE_MARGIN > estimator->noise)
		believed = max_i64(believed, clear_guess(estimator, name, guess));

	Count count =
		count_of(seen, sum_at(merger, name->hash).upper + (uint64_t) name->upper_excess, believed);

	count.estimate = clamp_u64(seen + kept, count.estimate, count.upper);
	return count;
}
