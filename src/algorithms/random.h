/*
 * random.h
 *		A seeded generator (SplitMix64), so that the same rows give the same sketch.
 */
#ifndef SKETCH_RANDOM_H
#define SKETCH_RANDOM_H

#include "base/bits.h"

typedef struct Random
{
	uint64_t state;
} Random;

static inline uint64_t
random_next(Random *random)
{
	uint64_t value = random->state += UINT64_C(0x9E3779B97F4A7C15);

	value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
	value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
	return value ^ value >> 31;
}

/* Uniform from 0 to bound - 1: the high word of a 128-bit product. */
static inline uint64_t
random_below(Random *random, uint64_t bound)
{
	const uint64_t value = random_next(random);

#if defined(__SIZEOF_INT128__) && !defined(SKETCH_PORTABLE)
	return (uint64_t) ((__uint128_t) value * bound >> 64);
#else
	const uint64_t low = (value & UINT32_MAX) * (bound & UINT32_MAX);
	const uint64_t middle = (value >> 32) * (bound & UINT32_MAX) + (low >> 32);
	const uint64_t other = (value & UINT32_MAX) * (bound >> 32) + (middle & UINT32_MAX);

	return (value >> 32) * (bound >> 32) + (middle >> 32) + (other >> 32);
#endif
}

#endif
