/*
 * factor.h
 *		Multiplying counts by a decimal number, exactly.
 *
 * In binary, 0.1 is a little more than a tenth, so a tenth of 1,000 rows would have
 * to be rounded up to 101.  A factor is therefore read as the decimal number that the
 * user wrote, as a cast to numeric reads it, and the rest is integer arithmetic.
 */
#ifndef SKETCH_FACTOR_H
#define SKETCH_FACTOR_H

#include "base/guess.h"

/* digits * 10^exponent */
typedef struct Factor
{
	uint64_t digits;
	int32_t exponent;
} Factor;

#define FACTOR_ONE ((Factor){.digits = 1})

/* A factor that is ready for multiplying. */
typedef struct Ratio
{
	__uint128_t numerator;
	__uint128_t denominator;
} Ratio;

/* Refuses a number that is negative or not finite.  The digits of the result do not end in 0. */
extern Factor factor_of(double value);

extern Ratio ratio_of(Factor factor);

/* The factor times 10^places. */
static inline Factor
factor_shift(Factor factor, int32_t places)
{
	return (Factor){factor.digits, factor.exponent + places};
}

/* A result beyond COUNT_MAX is given as COUNT_MAX + 1. */
static inline uint64_t
ratio_apply(const Ratio *ratio, uint64_t count, __uint128_t rounding)
{
	const __uint128_t product = (count * ratio->numerator + rounding) / ratio->denominator;

	return product > COUNT_MAX ? COUNT_MAX + 1 : (uint64_t) product;
}

static inline uint64_t
ratio_floor(const Ratio *ratio, uint64_t count)
{
	return ratio_apply(ratio, count, 0);
}

static inline uint64_t
ratio_round(const Ratio *ratio, uint64_t count)
{
	return ratio_apply(ratio, count, ratio->denominator / 2);
}

static inline uint64_t
ratio_ceiling(const Ratio *ratio, uint64_t count)
{
	return ratio_apply(ratio, count, ratio->denominator - 1);
}

static inline Guess
ratio_guess(const Ratio *ratio, Guess guess)
{
	const uint64_t size = guess < 0 ? 0 - (uint64_t) guess : (uint64_t) guess;
	const Guess scaled = (Guess) min_u64(ratio_round(ratio, size), (uint64_t) guess_of(COUNT_MAX));

	return guess < 0 ? -scaled : scaled;
}

#endif
