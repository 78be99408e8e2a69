/*
 * calibration.c
 *		Finds out, from many noisy observations together, how much of each to believe.
 */
#include "base/sort.h"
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

/* A deviation counts up to this many standard ones, which 95% of normal values stay within. */
#define CLIP_DEVIATIONS 2

/* No more than 2^26 observations are added up, and these sizes keep their sums within 64 bits. */
#define VALUE_BITS 18
#define MEASURE_BITS 37

/* Sums over some observations.  Large numbers lose their low bits, so that the sums fit. */
typedef struct Moments
{
	int64_t sum;	  /* of value / 2^shift */
	uint64_t squares; /* of the same */
	uint32_t shift;
	uint64_t measure; /* the sum of measure / 2^measure_shift */
	uint32_t measure_shift;
} Moments;

/* Drops all but the first 32 bits of a number, and returns how many it dropped. */
static int
shorten(uint64_t *value)
{
	if (*value <= UINT32_MAX)
		return 0;

	const uint32_t dropped = bit_length(*value) - 32;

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

	/* Without bits to gain on the right, the quotient is short, and its division quick. */
	if (exponent <= 0 && exponent > -64)
		return min_u64((denominator == 1 ? value * numerator : value * numerator / denominator) >>
						   -exponent,
					   COUNT_MAX);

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

static Moments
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

/* For rare noise: the typical size of what was observed, squares / sum, scaled as the values are.
 */
static uint64_t
typical_size(const Moments *moments)
{
	const uint64_t mean =
		scale_roughly(moments->measure, 1, 1, (int) moments->measure_shift - (int) moments->shift);

	return moments->squares / ((uint64_t) max_i64(moments->sum, 0) + mean + 1) + 1;
}

/*
 * The variance of the sum is taken from the observations themselves, so that the
 * test holds however long the noise's tail is.  For two-sided noise it is their
 * squares, and then a few large values never pass.  A sum of rare events is
 * compound Poisson, with a variance of its mean times the typical size of an
 * event.  There a single value does pass, if any event at all was unlikely.
 */
bool
exceeds_noise(const Observation *items, uint32_t count, NoiseKind kind)
{
	const Moments all = moments_of(items, count);
	const uint64_t sum = (uint64_t) max_i64(all.sum, 0);
	const uint64_t variance = kind == NOISE_TWO_SIDED
								  ? all.squares
								  : scale_roughly(all.measure, typical_size(&all), 1,
												  (int) all.measure_shift - (int) all.shift);
	const uint64_t deviations = kind == NOISE_TWO_SIDED ? SIGNIFICANCE : RARE_SIGNIFICANCE;

	return scale_roughly(sum, sum, deviations * deviations, 0) > variance;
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
calibrate_rare(Observation *items, uint32_t count, uint64_t dispersion)
{
	const Moments group = moments_of(items, count);

	/* The chance events are among what the group observed, so they are not larger than that. */
	dispersion = min_u64(dispersion, scale_roughly(typical_size(&group), 1, 1, (int) group.shift));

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

/* The values must be above INT64_MIN, and there must be one. */
Middle
middle_of(const int64_t *values, uint32_t count, Arena *scratch)
{
	const uint64_t sign = UINT64_C(1) << 63;
	uint64_t *const work = ARENA_ARRAY(scratch, uint64_t, count);
	Middle middle;

	for (uint32_t i = 0; i < count; i++)
		work[i] = (uint64_t) values[i] ^ sign;
	middle.median = (int64_t) (select_nth(work, count, count / 2) ^ sign);
	for (uint32_t i = 0; i < count; i++)
		work[i] = magnitude(values[i] / 2 - middle.median / 2);

	/* Two thirds of normal values lie within a standard deviation.  The distances are halved. */
	middle.deviation = min_u64(select_nth(work, count, (size_t) count * 2 / 3), COUNT_MAX / 2) * 2;
	arena_free(work);
	return middle;
}

/* The square root, rounded down, by Newton's method from above. */
static uint64_t
square_root(uint64_t value)
{
	uint64_t root = UINT64_C(1) << (bit_length(value) + 1) / 2;

	while (root > 0 && root > value / root)
		root = (root + value / root) / 2;
	return root;
}

/*
 * The most signal that an observation leaves room for, whatever its group has.
 * "unit" is the standard deviation of the noise for a measure of 1.
 */
static int64_t
most_signal(const Observation *item, uint64_t unit)
{
	const uint64_t margin = scale_roughly(unit * CLIP_DEVIATIONS, square_root(item->measure), 1, 0);

	return (int64_t) (item->value < 0 ? less_u64(margin, magnitude(item->value))
									  : min_u64(margin + (uint64_t) item->value, COUNT_MAX));
}

/*
 * The same for two-sided noise, whose tail is long: a few observations are far
 * off, and the rest are close.  A variance would describe neither kind.  So the
 * scatter is that of the close ones, and a deviation counts only up to a limit.
 */
static void
calibrate_two_sided(Observation *items, uint32_t count, Noise noise, Arena *scratch)
{
	const Moments group = moments_of(items, count);
	int64_t *const deviations = ARENA_ARRAY(scratch, int64_t, count);

	for (uint32_t i = 0; i < count; i++)
		deviations[i] = scaled_down(items[i].value, group.shift) -
						scaled_down(usual_signal(&group, &items[i]), group.shift);

	const Middle middle = middle_of(deviations, count, scratch);
	const int64_t limit = (int64_t) middle.deviation * CLIP_DEVIATIONS;
	const uint64_t scatter = scale_roughly(middle.deviation, middle.deviation, 1, 0);
	const uint64_t variance = scale_roughly(noise.dispersion, group.measure, count,
											(int) group.measure_shift - 2 * (int) group.shift);
	const uint64_t unit = square_root(noise.dispersion);

	for (uint32_t i = 0; i < count; i++)
	{
		const int64_t deviation = max_i64(min_i64(deviations[i] - middle.median, limit), -limit);
		const int64_t own = fraction_of(deviation - fraction_of(deviation, variance, scatter),
										CAUTION_ONE - noise.caution, CAUTION_ONE);
		const int64_t signal = (int64_t) ((uint64_t) usual_signal(&group, &items[i]) +
										  ((uint64_t) own << group.shift));

		items[i].value = signal > max_i64(items[i].value, 0)
							 ? min_i64(signal, most_signal(&items[i], unit))
							 : signal;
	}
	arena_free(deviations);
}

static void
calibrate_cohort(Observation *items, uint32_t count, Noise noise, Arena *scratch)
{
	for (uint32_t first = 0; first < count;)
	{
		uint32_t size = (uint32_t) max_u64(first / GROUP_GROWTH, LEAST_GROUP);

		/* A small remainder joins the last group. */
		if (count - first < 2 * size)
			size = count - first;
		host_poll();
		if (noise.kind == NOISE_RARE)
			calibrate_rare(items + first, size, noise.dispersion);
		else
			calibrate_two_sided(items + first, size, noise, scratch);
		first += size;
	}
}

void
calibrate(Observation *items, uint32_t count, Noise noise, Arena *scratch)
{
	Observation *const unsorted = ARENA_ARRAY(scratch, Observation, count);
	uint32_t ends[COHORTS + 1] = {0};
	uint32_t first = 0;

	memcpy(unsorted, items, count * sizeof(Observation));
	for (uint32_t i = 0; i < count; i++)
		ends[items[i].cohort + 1]++;
	for (uint32_t cohort = 1; cohort < COHORTS; cohort++)
		ends[cohort] += ends[cohort - 1];
	for (uint32_t i = 0; i < count; i++)
		items[ends[unsorted[i].cohort]++] = unsorted[i];
	arena_free(unsorted);

	/* A cohort that is too small for a group joins the next. */
	for (uint32_t cohort = 0; cohort < COHORTS && first < count; cohort++)
	{
		if (ends[cohort] - first < LEAST_GROUP && ends[cohort] < count)
			continue;
		calibrate_cohort(items + first, ends[cohort] - first, noise, scratch);
		first = ends[cohort];
	}
}
