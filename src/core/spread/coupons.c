/*
 * coupons.c
 *		A mergeable count of distinct values.
 */
#include <math.h>

#include "core/spread/coupons.h"

/* Beyond the 2.58 of a 99% interval, because the keys that get listed are the lucky ones. */
#define DEVIATIONS 3.2

/* More values than this cannot be told apart by 48 bits. */
#define MOST_VALUES 1e14

static void
reserve(Coupons *set, uint32_t size, Arena *arena)
{
	if (size <= set->allocated)
		return;

	uint16_t *const old = set->items;

	set->allocated = (uint16_t) clamp_u64(power_of_two_above(size), 4, COUPON_END);
	set->items = ARENA_ARRAY(arena, uint16_t, set->allocated);
	if (old != NULL)
	{
		memcpy(set->items, old, set->size * sizeof(uint16_t));
		arena_free(old);
	}
}

void
coupons_add(Coupons *set, uint16_t coupon, Arena *arena)
{
	uint32_t at = 0;

	for (uint32_t left = set->size; left > 0; left /= 2)
		at += (left - left / 2) * (set->items[at + left / 2] < coupon);
	if (at < set->size && set->items[at] == coupon)
		return;
	reserve(set, set->size + 1U, arena);
	memmove(&set->items[at + 1], &set->items[at], (set->size - at) * sizeof(uint16_t));
	set->items[at] = coupon;
	set->size++;
}

void
coupons_merge(Coupons *set, const Coupons *more, Arena *arena)
{
	uint32_t size = set->size + more->size;

	for (uint32_t i = 0, j = 0; i < set->size && j < more->size;)
	{
		const uint16_t ours = set->items[i];
		const uint16_t theirs = more->items[j];

		size -= ours == theirs;
		i += ours <= theirs;
		j += theirs <= ours;
	}
	if (size == set->size)
		return;

	/* From the back, so that nothing is overwritten before it is read. */
	reserve(set, size, arena);
	for (uint32_t i = set->size, j = more->size, out = size; j > 0;)
	{
		const int32_t ours = i > 0 ? set->items[i - 1] : -1;
		const int32_t theirs = more->items[j - 1];

		set->items[--out] = (uint16_t) max_i64(ours, theirs);
		i -= ours >= theirs;
		j -= theirs >= ours;
	}
	set->size = (uint16_t) size;
}

void
coupons_free(Coupons *set)
{
	if (set->items != NULL)
		arena_free(set->items);
	*set = (Coupons){.items = NULL};
}

/* How the number of coupons behaves for a Poisson number of values. */
typedef struct Moments
{
	double mean;
	double slope; /* of the mean, by the number of values */
	double variance;
} Moments;

static Moments
moments_at(double values)
{
	Moments moments = {0, 0, 0};
	double chance = 1.0 / COUPON_COLUMNS;

	for (uint32_t level = 0; level < COUPON_LEVELS; level++)
	{
		chance /= level + 1 < COUPON_LEVELS ? 2 : 1;

		const double load = values * chance;
		const double hit = load < 1e-4 ? load - load * load / 2 : -expm1(-load);

		moments.mean += COUPON_COLUMNS * hit;
		moments.slope += COUPON_COLUMNS * chance * (1 - hit);
		moments.variance += COUPON_COLUMNS * hit * (1 - hit);
	}
	return moments;
}

/* The number of values that are expected to give "size" coupons, with 99% bounds. */
Count
coupons_estimate(uint32_t size)
{
	double values = size;
	Moments moments = moments_at(values);

	/* The mean is concave, so Newton's method closes in from below. */
	while (size - moments.mean > 1e-3 && values < MOST_VALUES)
	{
		values = fmin(values + (size - moments.mean) / moments.slope, MOST_VALUES);
		moments = moments_at(values);
	}

	/* Take out the variance of the Poisson number itself. */
	const double variance = fmax(moments.variance / (moments.slope * moments.slope) - values, 0);
	const double margin = fmin(DEVIATIONS * sqrt(variance) / fmax(values, 1), 0.5);

	return (Count){.lower = max_u64((uint64_t) (values / (1 + margin)), size),
				   .estimate = (uint64_t) (values + 0.5),
				   .upper = (uint64_t) (values / (1 - margin) + 1)};
}
