/*
 * calibration.c
 *		Finds out, from many noisy observations together, how much of each to believe.
 */
#include "core/merge/calibration.h"

/*
 * The standard deviations by which a sum must exceed 0.  Normal noise does that
 * once in 30,000 times, so even a long chain of unions seldom believes it.
 */
#define SIGNIFICANCE 4

/*
 * Observations are calibrated in groups, each a quarter as large as all before it
 * together.  Where they come by rank, the members of a group are then alike, and
 * yet most groups are large.
 */
#define GROUP_GROWTH 4
#define LEAST_GROUP 16

/* No more than 2^26 observations are added up, and these sizes keep their sums within 64 bits. */
#define VALUE_BITS 18
#define MEASURE_BITS 37

/* Drops all but the first 32 bits of a number, and returns how many it dropped. */
static int
shorten(uint64_t *value)
{
	const uint64_t dropped = less_u64(bit_length(*value), 32);

	*value >>= dropped;
	return (int) dropped;
}

/* value * numerator / denominator * 2^exponent, to about 30 bits, and at most COUNT_MAX. */
uint64_t
scale_roughly(uint64_t value, uint64_t numerator, uint64_t denominator, int exponent)
{
	if (value == 0 || numerator == 0)
		return 0;
	if (denominator == 0)
		return COUNT_MAX;
	exponent += shorten(&value) + shorten(&numerator) - shorten(&denominator);

	const int spare = __builtin_clzll(value * numerator);
	const uint64_t quotient = (value * numerator << spare) / denominator;

	exponent -= spare;
	if ((int) bit_length(quotient) + exponent > 63)
		return COUNT_MAX;
	if (exponent >= 0)
		return quotient << exponent;
	return exponent > -64 ? quotient >> -exponent : 0;
}

/* The same for a signed value, and a fraction of at most 1. */
static int64_t
fraction_of(int64_t value, uint64_t numerator, uint64_t denominator)
{
	const uint64_t size = numerator >= denominator
							  ? magnitude(value)
							  : scale_roughly(magnitude(value), numerator, denominator, 0);

	return value < 0 ? -(int64_t) size : (int64_t) size;
}

static int64_t
scaled_down(int64_t value, uint32_t shift)
{
	const int64_t size = (int64_t) (magnitude(value) >> shift);

	return value < 0 ? -size : size;
}

Moments
moments_of(const Observation *items, uint32_t count)
{
	uint64_t values = 0;
	uint64_t measures = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		values |= magnitude(items[i].value);
		measures |= items[i].measure;
	}

	Moments moments = {.shift = (uint32_t) less_u64(bit_length(values), VALUE_BITS),
					   .measure_shift = (uint32_t) less_u64(bit_length(measures), MEASURE_BITS)};

	for (uint32_t i = 0; i < count; i++)
	{
		const int64_t value = scaled_down(items[i].value, moments.shift);

		moments.sum += value;
		moments.squares += (uint64_t) (value * value);
		moments.measure += items[i].measure >> moments.measure_shift;
	}
	return moments;
}

/*
 * For noise that goes both ways.  The observations' own squares stand for its
 * variance, so a few large values never pass, however long the noise's tail.
 */
bool
exceeds_symmetric_noise(const Observation *items, uint32_t count)
{
	const Moments all = moments_of(items, count);

	return all.sum > 0 && scale_roughly((uint64_t) all.sum, (uint64_t) all.sum,
										(uint64_t) SIGNIFICANCE * SIGNIFICANCE, 0) > all.squares;
}

/*
 * For noise that is a sum of rare events, less its mean, which is the measure.
 * Such a sum is compound Poisson: its variance is its mean times the typical size
 * of an event.  The observations give that size, as squares / sum.  So a single
 * value does pass if an event of its size was unlikely.
 */
bool
exceeds_rare_noise(const Observation *items, uint32_t count)
{
	const Moments all = moments_of(items, count);

	if (all.sum <= 0)
		return false;

	const uint64_t sum = (uint64_t) all.sum;
	const int exponent = (int) all.measure_shift - (int) all.shift;
	const uint64_t size = all.squares / (sum + scale_roughly(all.measure, 1, 1, exponent)) + 1;

	return sum > scale_roughly(all.measure, size * SIGNIFICANCE * SIGNIFICANCE, sum, exponent);
}

/* An observation's share, by measure, of its group's sum. */
static int64_t
usual_signal(const Moments *group, const Observation *item)
{
	return (int64_t) scale_roughly((uint64_t) max_i64(group->sum, 0),
								   item->measure >> group->measure_shift, group->measure,
								   (int) group->shift);
}

/*
 * The values scatter around their usual signals, partly by noise and partly as
 * the signals really differ.  The best linear estimate takes back the share of
 * each value's deviation that noise has of that scatter.
 */
static void
calibrate_group(Observation *items, uint32_t count, uint64_t dispersion)
{
	const Moments group = moments_of(items, count);
	const uint64_t noise = scale_roughly(dispersion, group.measure, 1,
										 (int) group.measure_shift - 2 * (int) group.shift);
	uint64_t scatter = 0;

	for (const Observation *item = items; item < items + count; item++)
	{
		const uint64_t deviation = magnitude(scaled_down(item->value, group.shift) -
											 scaled_down(usual_signal(&group, item), group.shift));

		scatter = min_u64(scatter + scale_roughly(deviation, deviation, 1, 0), COUNT_MAX);
	}
	for (Observation *item = items; item < items + count; item++)
	{
		/* Halved, so that the difference cannot overflow. */
		const int64_t half = item->value / 2 - usual_signal(&group, item) / 2;
		const int64_t back = fraction_of(half, noise, scatter);

		item->value = item->value - back - back;
	}
}

void
calibrate(Observation *items, uint32_t count, uint64_t dispersion)
{
	for (uint32_t first = 0; first < count;)
	{
		uint32_t size = (uint32_t) max_u64(first / GROUP_GROWTH, LEAST_GROUP);

		/* A small remainder joins the last group. */
		if (count - first < 2 * size)
			size = count - first;
		host_poll();
		calibrate_group(items + first, size, dispersion);
		first += size;
	}
}
