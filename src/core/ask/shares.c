/*
 * shares.c
 *		The top k keys and all others, as parts of the total.
 *
 * Each key's estimate is made without regard to the others, so those of the top
 * k can add up to more than the total leaves them.  A pie chart cannot have
 * that.  The estimates are then lowered, each in proportion to its distance from
 * its lower bound.  Usually they fit, and are those of the plain ranking.
 */
#include "core/ask/ranking.h"
#include "core/ask/shares.h"

/* Upper bounds overlap, so their sum can pass any total.  It stops at COUNT_MAX. */
static void
add_count(Count *sum, Count count)
{
	sum->lower = min_u64(sum->lower + count.lower, COUNT_MAX);
	sum->estimate = min_u64(sum->estimate + count.estimate, COUNT_MAX);
	sum->upper = min_u64(sum->upper + count.upper, COUNT_MAX);
}

/* Bounds the sum of all other keys, both by the total less the top keys and by their own names. */
static Count
count_others(const Summary *summary, Count total, Ranking top, Arena *arena)
{
	bool *const is_top = ARENA_ZEROS(arena, bool, summary->name_count);
	Count listed = {0, 0, 0};
	Count rest = {.upper = summary_unlisted_max(summary) > 0 ? COUNT_MAX : 0};
	Count others;

	for (uint32_t i = 0; i < top.size; i++)
		is_top[top.names[i] - summary->names] = true;
	for (uint32_t i = 0; i < summary->name_count; i++)
		add_count(is_top[i] ? &listed : &rest, summary->names[i].count);

	others.upper = min_u64(less_u64(total.upper, listed.lower), rest.upper);
	others.lower = max_u64(less_u64(total.lower, listed.upper), rest.lower);
	others.lower = min_u64(others.lower, min_u64(others.upper, total.estimate));
	others.estimate =
		clamp_u64(less_u64(total.estimate, listed.estimate), others.lower, others.upper);
	return others;
}

/*
 * Raises the values toward their goals by "amount" in all, each in proportion to
 * how far it has to go.  Returns what is left once all have got there.
 */
static uint64_t
distribute(uint64_t amount, uint64_t *values, const uint64_t *goals, uint32_t count)
{
	double room = 0;

	for (uint32_t i = 0; i < count; i++)
		room += (double) (goals[i] - values[i]);

	const double fraction = (double) amount < room ? (double) amount / room : 1;
	double owed = 0.5; /* carries each value's rounding to the next */

	for (uint32_t i = 0; i < count; i++)
	{
		const uint64_t gap = goals[i] - values[i];

		owed += (double) gap * fraction;

		const uint64_t step = min_u64(owed > 0 ? (uint64_t) owed : 0, min_u64(gap, amount));

		values[i] += step;
		amount -= step;
		owed -= (double) step;
	}

	/* A double cannot hold the largest counts exactly, so some may be left to hand out. */
	for (uint32_t i = 0; i < count; i++)
	{
		const uint64_t step = min_u64(goals[i] - values[i], amount);

		values[i] += step;
		amount -= step;
	}
	return amount;
}

/*
 * Frequencies are filled up to the lower bounds, then the estimates, then the
 * upper bounds, and then without limit.  Only the statistical bounds of a spread
 * sketch can leave weight for the last stage.
 */
#define FIT_STAGES 4

/* Frequencies for the top keys that add up to "weight". */
static const uint64_t *
fit_frequencies(Ranking top, uint64_t weight, Arena *arena)
{
	uint64_t *const frequencies = ARENA_ZEROS(arena, uint64_t, top.size);
	uint64_t *const goals = ARENA_ARRAY(arena, uint64_t, top.size);

	for (uint32_t stage = 0; stage < FIT_STAGES && weight > 0; stage++)
	{
		for (uint32_t i = 0; i < top.size; i++)
		{
			const Count count = top.names[i]->count;
			const uint64_t limits[FIT_STAGES] = {count.lower, count.estimate, count.upper,
												 COUNT_MAX};

			goals[i] = limits[stage];
		}
		weight = distribute(weight, frequencies, goals, top.size);
	}
	return frequencies;
}

/* The upper bound of the name at this place, from 1, by upper bound; 0 if there is none. */
static uint64_t
nth_upper(const Summary *summary, uint64_t place, Arena *arena)
{
	if (place == 0 || place > summary->name_count)
		return 0;

	uint64_t *const uppers = ARENA_ARRAY(arena, uint64_t, summary->name_count);

	for (uint32_t i = 0; i < summary->name_count; i++)
		uppers[i] = summary->names[i].count.upper;
	return select_nth(uppers, summary->name_count, summary->name_count - place);
}

/*
 * A key is surely among the top k if fewer than k others can exceed its lower
 * bound.  That is so if its own upper bound is one of the k largest, and neither
 * the next after those nor any key without a name exceeds that lower bound.
 */
Shares
rank_shares(const Summary *summary, Count total, uint64_t k, Arena *arena)
{
	const Ranking top = rank_top(summary, k, arena);
	const Count others = count_others(summary, total, top, arena);
	const uint64_t *const frequencies =
		fit_frequencies(top, total.estimate - others.estimate, arena);
	const uint64_t last_upper = nth_upper(summary, k, arena);
	const uint64_t largest_other =
		max_u64(nth_upper(summary, k + 1, arena), summary_unlisted_max(summary));
	Ranked *const order = ARENA_ARRAY(arena, Ranked, top.size);
	Shares shares = {.size = top.size,
					 .items = ARENA_ARRAY(arena, Share, top.size),
					 .has_others = others.upper > 0,
					 .others = others};

	/* Without a key to hold it, all the weight is the others'. */
	if (top.size == 0)
	{
		shares.has_others = total.estimate > 0;
		shares.others = total;
	}
	for (uint32_t i = 0; i < top.size; i++)
		order[i] = (Ranked){~frequencies[i], i};
	sort_ranked(order, top.size, arena);
	for (uint32_t i = 0; i < top.size; i++)
	{
		const NamedKey *const name = top.names[order[i].item];
		const uint64_t frequency = frequencies[order[i].item];
		const Count count = {min_u64(name->count.lower, frequency), frequency,
							 max_u64(name->count.upper, frequency)};

		shares.items[i] =
			(Share){name->key, count, count.lower >= largest_other && count.upper >= last_upper};
	}
	return shares;
}
