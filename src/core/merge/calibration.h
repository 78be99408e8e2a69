/*
 * calibration.h
 *		Finds out, from many noisy observations together, how much of each to believe.
 *
 * This is empirical Bayes estimation.  Each observation is a hidden signal plus
 * noise whose mean is 0, and whose variance is "dispersion" times its measure.
 * Signals are taken to be in proportion to their measures, give or take; the
 * proportion, and how much they give or take, are both read from the
 * observations.  docs/unions.md has the formulas.
 *
 * Everything is in integers, because the outcome is stored.
 */
#ifndef SKETCH_CALIBRATION_H
#define SKETCH_CALIBRATION_H

#include "base/bits.h"

/* Values, measures and the dispersion are all in one unit, which is the caller's choice. */
typedef struct Observation
{
	int64_t value;	  /* above INT64_MIN */
	uint64_t measure; /* from 1 to COUNT_MAX */
	uint32_t number;  /* the caller's */
} Observation;

/* Sums over some observations.  Large numbers lose their low bits, so that the sums fit. */
typedef struct Moments
{
	int64_t sum;	  /* of value / 2^shift */
	uint64_t squares; /* of the same */
	uint32_t shift;
	uint64_t measure; /* the sum of measure / 2^measure_shift */
	uint32_t measure_shift;
} Moments;

extern Moments moments_of(const Observation *items, uint32_t count);
extern uint64_t scale_roughly(uint64_t value, uint64_t numerator, uint64_t denominator,
							  int exponent);

/* Is the sum above 0 by more than noise explains?  See the definitions for which test suits what.
 */
extern bool exceeds_symmetric_noise(const Observation *items, uint32_t count);
extern bool exceeds_rare_noise(const Observation *items, uint32_t count);

/* Replaces each value by the best estimate of its signal.  Similar signals must be neighbours. */
extern void calibrate(Observation *items, uint32_t count, uint64_t dispersion);

static inline uint64_t
magnitude(int64_t value)
{
	return value < 0 ? 0 - (uint64_t) value : (uint64_t) value;
}

#endif
