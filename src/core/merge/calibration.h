/*
 * calibration.h
 *		Finds out, from many noisy observations together, how much of each to believe.
 *
 * This is empirical Bayes estimation.  Each observation is a hidden signal plus
 * noise whose mean is 0, and whose variance is "dispersion" times its measure.
 * Signals are taken to be in proportion to their measures, give or take; the
 * proportion, and how much they give or take, are both read from the
 * observations.  docs/internals/unions.md has the formulas.
 *
 * Everything is in integers, because the outcome is stored.
 */
#ifndef SKETCH_CALIBRATION_H
#define SKETCH_CALIBRATION_H

#include "base/bits.h"

/*
 * Rare events are far from normal: a single one is 4 standard deviations if its
 * chance was 1 in 16.  This asks for 1 in 64.  One key that is added to a sketch
 * and finds its mark still passes, as at most 1 position in 160 has a mark.
 */
#define RARE_SIGNIFICANCE 8

#define COHORTS 10

/* Values, measures and the dispersion are all in one unit, which is the caller's choice. */
typedef struct Observation
{
	int64_t value;	  /* above INT64_MIN */
	uint64_t measure; /* from 1 to COUNT_MAX */
	uint32_t number;  /* the caller's */
	uint32_t cohort;  /* below COHORTS; signals may differ widely from one to the next */
} Observation;

typedef enum NoiseKind
{
	NOISE_TWO_SIDED, /* as likely to be below 0 as above, more or less */
	NOISE_RARE		 /* a sum of rare events, less its mean, which is the measure */
} NoiseKind;

#define CAUTION_ONE 256

typedef struct Noise
{
	NoiseKind kind;
	uint64_t dispersion;
	uint32_t caution; /* for two-sided noise: the share of each value's own say to forgo */
} Noise;

/* The median of some values, and a standard deviation that a few far ones do not move. */
typedef struct Middle
{
	int64_t median;
	uint64_t deviation;
} Middle;

extern Middle middle_of(const int64_t *values, uint32_t count, Arena *scratch);
extern uint64_t scale_roughly(uint64_t value, uint64_t numerator, uint64_t denominator,
							  int exponent);

/* Is the sum of the values above 0 by more than noise explains? */
extern bool exceeds_noise(const Observation *items, uint32_t count, NoiseKind kind);

/*
 * Replaces each value by the best estimate of its signal, and puts the observations
 * in the order of their cohorts.  Within one, similar signals must be neighbours.
 */
extern void calibrate(Observation *items, uint32_t count, Noise noise, Arena *scratch);

static inline uint64_t
magnitude(int64_t value)
{
	return value < 0 ? 0 - (uint64_t) value : (uint64_t) value;
}

#endif
