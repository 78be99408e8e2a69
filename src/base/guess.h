/*
 * guess.h
 *		Fixed-point estimates of the part of a count that was not seen.
 *
 * When a sketch does not name a key, its counter gives an upper bound, but most of that belongs to
 * other keys.  A Guess is what the key itself probably has: if its counter says 7 and the mean
 * counter is 6.5, that is 0.5.
 *
 * An ordinary count will not do for this.  An unbiased estimate is sometimes negative, and a union
 * adds up thousands of them, so rounding each would add up to a large error.  Floating point would
 * not give the same bytes on every CPU.
 *
 * Guesses above 2^54 are cut off and their sums may wrap.  That costs accuracy only: no bound ever
 * depends on a guess, and every answer is clamped to its bounds.
 */
#ifndef SKETCH_GUESS_H
#define SKETCH_GUESS_H

#include "base/bits.h"

typedef int64_t Guess;

#define GUESS_ONE 256

static inline Guess
guess_of(uint64_t count)
{
	return (Guess) min_u64(count, UINT64_C(1) << 54) * GUESS_ONE;
}

static inline Guess
guess_add(Guess a, Guess b)
{
	return (Guess) ((uint64_t) a + (uint64_t) b);
}

static inline Guess
guess_less(Guess a, Guess b)
{
	return (Guess) ((uint64_t) a - (uint64_t) b);
}

/* The nearest count. */
static inline uint64_t
guess_round(Guess guess)
{
	return guess <= 0 ? 0 : ((uint64_t) guess + GUESS_ONE / 2) / GUESS_ONE;
}

#endif
