/*
 * coupons_estimate.c
 *		The number of values that a set of coupons stands for, with 99% bounds.
 */
#include <math.h>

#include "core/spread/coupons_estimate.h"

/* Beyond the 2.58 of a 99% interval, because the keys that get listed are the lucky ones. */
#define DEVIATIONS 3.2

/* More values than this cannot be told apart by 48 bits. */
#define MOST_VALUES 1e14

/*
 * If none of a group of values is in a sample, 99% of the time fewer than this
 * were to be expected.
 */
#define UNSEEN_DRAWS 4.6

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

/* The bounds around an estimate that was made from a whole set. */
static Count
count_around(double values, Moments moments)
{
	/* Take out the variance of the Poisson number itself. */
	const double variance = fmax(moments.variance / (moments.slope * moments.slope) - values, 0);
	const double margin = fmin(DEVIATIONS * sqrt(variance) / fmax(values, 1), 0.5);

	return (Count){.lower = (uint64_t) (values / (1 + margin)),
				   .estimate = (uint64_t) (values + 0.5),
				   .upper = (uint64_t) (values / (1 - margin) + 1)};
}

/* The estimate is the number of values that are expected to give "size" coupons. */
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

	Count count = count_around(values, moments);

	count.lower = max_u64(count.lower, size);
	return count;
}

/*
 * The settled values have the bounds of a whole set.  The rest were estimated in
 * unions, from new coupons above the floor.  Each of those stood for about
 * "worth" values: 2^floor while few columns are taken, and later a fixed share
 * of the count, as a set gains a level of coupons each time that it doubles.
 * Their number is a Poisson draw, which may even be 0 although values were new.
 * But a union has no more values than its sets have in sum.
 */
Count
coupons_estimate_thinned(const Coupons *set)
{
	const uint64_t values = set->thinning.values;
	const double settled = (double) set->thinning.settled;
	Count count = count_around(settled, moments_at(fmin(settled, MOST_VALUES)));

	if (values > set->thinning.settled)
	{
		const double added = (double) values - settled;
		const double worth = ldexp(1, set->floor) + (double) values * M_LN2 / COUPON_COLUMNS;
		const double margin = DEVIATIONS * sqrt(added * worth);

		count.lower += (uint64_t) fmax(added - margin, 0);
		count.upper += (uint64_t) (added + margin + UNSEEN_DRAWS * worth);
	}
	if (count.upper > set->thinning.most && values > set->thinning.settled)
	{
		const double most = (double) set->thinning.most;

		count.upper =
			min_u64(count.upper, count_around(most, moments_at(fmin(most, MOST_VALUES))).upper);
	}
	count.estimate = coupons_values(set);
	count.lower = clamp_u64(count.lower, 1, count.estimate);
	return count;
}
