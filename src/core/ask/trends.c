/*
 * trends.c
 *		The keys whose share of the total moved most between two periods.
 *
 * The bounds are computed as a user computes the true change: two divisions and
 * a subtraction in double precision.  Rounding never reverses the order of two
 * results, so they hold for that value without a margin, and for exact sketches
 * they equal it.
 */
#include <math.h>

#include "core/ask/pairing.h"
#include "core/ask/shares.h"
#include "core/ask/trends.h"

static Trend
trend_between(const Pairing *pairing, Count old_total, Count new_total)
{
	const double old_share = share_of_total(pairing->before.estimate, old_total.estimate);
	const double new_share = share_of_total(pairing->after.estimate, new_total.estimate);

	return (Trend){.key = pairing->key,
				   .old_share = old_share,
				   .new_share = new_share,
				   .change = new_share - old_share,
				   .lower = share_of_total(pairing->after.lower, new_total.upper) -
							share_of_total(pairing->before.upper, old_total.lower),
				   .upper = share_of_total(pairing->after.upper, new_total.lower) -
							share_of_total(pairing->before.lower, old_total.upper)};
}

/* The count that has the same share of "other_total" as "count" has of "total", rounded down. */
static uint64_t
same_share(Count count, Count total, Count other_total)
{
	const double same =
		share_of_total(count.estimate, total.estimate) * (double) other_total.estimate;

	return same < (double) COUNT_MAX ? (uint64_t) same : COUNT_MAX;
}

/* The bits of a double that is not negative are in the order of its value. */
static uint64_t
size_of_change(const Trend *trend)
{
	const double size = fabs(trend->change);
	uint64_t bits;

	memcpy(&bits, &size, sizeof(bits));
	return bits;
}

/* The "k" largest changes, in order.  Only those that can be among them are sorted. */
static Trends
largest_trends(const Trend *found, uint32_t count, uint64_t k, Arena *arena)
{
	uint64_t *const sizes = ARENA_ARRAY(arena, uint64_t, count);
	Ranked *const order = ARENA_ARRAY(arena, Ranked, count);
	Trends trends = {.size = (uint32_t) min_u64(k, count)};
	uint32_t candidates = 0;

	if (trends.size == 0)
		return trends;
	for (uint32_t i = 0; i < count; i++)
		sizes[i] = size_of_change(&found[i]);

	const uint64_t least = select_nth(sizes, count, count - trends.size);

	for (uint32_t i = 0; i < count; i++)
	{
		order[candidates] = (Ranked){~size_of_change(&found[i]), i};
		candidates += size_of_change(&found[i]) >= least;
	}
	sort_ranked(order, candidates, arena);
	trends.items = ARENA_ARRAY(arena, Trend, trends.size);
	for (uint32_t i = 0; i < trends.size; i++)
		trends.items[i] = found[order[i].item];
	return trends;
}

Trends
rank_trends(const Summary *old, Count old_total, const Summary *new, Count new_total, uint64_t k,
			Arena *arena)
{
	Trend *const found = ARENA_ARRAY(arena, Trend, (size_t) old->name_count + new->name_count);
	uint32_t count = 0;

	for (Pairing pairing = pairing_start(old, new, arena); pairing_next(&pairing);)
	{
		pairing_least_change(&pairing, same_share(pairing.after, new_total, old_total),
							 same_share(pairing.before, old_total, new_total));
		found[count++] = trend_between(&pairing, old_total, new_total);
	}

	Trends trends = largest_trends(found, count, k, arena);

	trends.unlisted_max = fmax(share_of_total(summary_unlisted_max(old), old_total.lower),
							   share_of_total(summary_unlisted_max(new), new_total.lower));
	return trends;
}
