/*
 * countmin.h
 *		A count-min sketch of one row, which bounds the keys that are not tracked by name.
 *
 * An algorithm has cells for only some keys, and yet must give an upper bound for any key.  So
 * each row of a key without a cell is added to one counter, which the key's hash picks and which
 * many keys share.  If "a" came 3 times and "b" twice, and they share a counter, it says 5, and
 * that bounds both.
 *
 * The usual counters of a fixed size will not do: one that saturated or wrapped would bound
 * nothing.  Counters of 64 bits would waste most of their memory.  So they start at 4 bits, and
 * all of them double in size whenever one runs out of bits.
 *
 * The array may be told to stay within its bytes.  Then its width halves as its counters double:
 * two neighbours become one, with the larger of their values, which bounds the keys of both.
 */
#ifndef SKETCH_COUNTMIN_H
#define SKETCH_COUNTMIN_H

#include "base/guess.h"
#include "base/key.h"
#include "base/packed.h"

typedef struct CountMin
{
	Packed counters;
	uint64_t sum; /* of all counters */
	uint32_t width;
	uint32_t least_width; /* it halves no further than this */
	bool halved;
} CountMin;

extern void countmin_init(CountMin *countmin, uint32_t width, uint32_t bits, Arena *arena);
extern uint32_t countmin_widen(CountMin *countmin, uint32_t slot, uint64_t value);

static inline uint32_t
countmin_slot(const CountMin *countmin, uint64_t hash)
{
	return hash_position(hash, countmin->width);
}

static inline size_t
countmin_bytes(const CountMin *countmin)
{
	return packed_bytes(&countmin->counters);
}

static ALWAYS_INLINE uint64_t
countmin_get(const CountMin *countmin, uint32_t slot)
{
	return packed_get(&countmin->counters, slot);
}

/* Makes the counter at least "value".  If the width halves, other slot numbers lapse. */
static ALWAYS_INLINE void
countmin_raise(CountMin *countmin, uint32_t slot, uint64_t value)
{
	if (UNLIKELY(value > countmin->counters.limit))
		slot = countmin_widen(countmin, slot, value);

	const uint64_t rise = less_u64(value, countmin_get(countmin, slot));

	packed_bump(countmin->counters.items, slot, rise, countmin->counters.bits);
	countmin->sum += rise;
}

static ALWAYS_INLINE void
countmin_add(CountMin *countmin, uint32_t slot, uint64_t weight)
{
	countmin_raise(countmin, slot, countmin_get(countmin, slot) + weight);
}

/* What other keys have put into a typical counter: the mean of them all.  It never falls. */
static inline uint64_t
countmin_mean(const CountMin *countmin)
{
	return countmin->sum / countmin->width;
}

/* The same, with its fraction. */
static inline Guess
countmin_noise(const CountMin *countmin)
{
	if (LIKELY(countmin->sum >> 54 == 0))
		return (Guess) (countmin->sum * GUESS_ONE / countmin->width);
	return guess_of(countmin_mean(countmin));
}

#endif
