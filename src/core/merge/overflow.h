/*
 * overflow.h
 *		Where a union keeps the weight of keys that it has no room to track.
 *
 * It is a wide array, so that few keys share a slot, and a key that earns a name
 * later finds its earlier weight nearly alone there.  A slot has two numbers.
 * One bounds each of its keys, and never falls.  The other is the weight that no
 * name has claimed; a new name takes that with it, so that it is counted once.
 *
 * Both have 16 bits, in a unit that doubles when one would overflow.  So the
 * memory is the same whatever the weights.  Bounds are rounded up.
 */
#ifndef SKETCH_OVERFLOW_H
#define SKETCH_OVERFLOW_H

#include "core/summary/draft.h"

/*
 * A weight in 65,536ths, as one part's marks match far less than a row by chance.
 * Sums may wrap where weights pass 2^48, which costs accuracy only.
 */
typedef uint64_t Chance;

#define CHANCE_BITS 16

typedef struct OverflowSlot
{
	uint16_t upper;
	uint16_t unclaimed;
} OverflowSlot;

typedef struct Overflow
{
	OverflowSlot *slots;
	uint32_t width;
	uint32_t shift;			/* the unit is 2^shift */
	uint64_t unclaimed_sum; /* in units */
} Overflow;

extern void overflow_init(Overflow *overflow, const Settings *settings, Arena *arena);
extern void overflow_double_unit(Overflow *overflow);
extern void overflow_fold(const Overflow *overflow, Draft *draft);

/* The mean of "sum" over "width" positions. */
static inline Chance
chance_of(uint64_t sum, uint32_t width)
{
	return (sum / width << CHANCE_BITS) + (sum % width << CHANCE_BITS) / width;
}

/* What a key that never occurred finds unclaimed, on average. */
static inline Chance
overflow_chance(const Overflow *overflow)
{
	return chance_of(overflow->unclaimed_sum, overflow->width) << overflow->shift;
}

static inline uint64_t
overflow_upper(const Overflow *overflow, uint32_t slot)
{
	return min_u64((uint64_t) overflow->slots[slot].upper << overflow->shift, COUNT_MAX);
}

static inline uint64_t
overflow_unclaimed(const Overflow *overflow, uint32_t slot)
{
	return min_u64((uint64_t) overflow->slots[slot].unclaimed << overflow->shift, COUNT_MAX);
}

static inline uint64_t
overflow_claim(Overflow *overflow, uint32_t slot)
{
	const uint64_t weight = overflow_unclaimed(overflow, slot);

	overflow->unclaimed_sum -= overflow->slots[slot].unclaimed;
	overflow->slots[slot].unclaimed = 0;
	return weight;
}

/* Makes the slot's bound at least "upper", and adds "weight", up to that bound, as unclaimed. */
static ALWAYS_INLINE void
overflow_leave(Overflow *overflow, uint32_t slot, uint64_t upper, uint64_t weight)
{
	upper = min_u64(upper, COUNT_MAX);
	while (UNLIKELY(upper > (uint64_t) UINT16_MAX << overflow->shift))
		overflow_double_unit(overflow);

	OverflowSlot *const to = &overflow->slots[slot];
	const uint64_t unit = UINT64_C(1) << overflow->shift;

	to->upper = (uint16_t) max_u64(to->upper, (upper + unit - 1) >> overflow->shift);

	const uint64_t units = min_u64((min_u64(weight, COUNT_MAX) + unit / 2) >> overflow->shift,
								   (uint64_t) to->upper - to->unclaimed);

	to->unclaimed = (uint16_t) (to->unclaimed + units);
	overflow->unclaimed_sum += units;
}

/* Adds "upper" to the slot's bound, and "weight" to what is unclaimed there. */
static ALWAYS_INLINE void
overflow_add(Overflow *overflow, uint32_t slot, uint64_t upper, uint64_t weight)
{
	OverflowSlot *const to = &overflow->slots[slot];

	if (UNLIKELY(overflow->shift > 0 || to->upper + upper > UINT16_MAX || weight > upper))
	{
		overflow_leave(overflow, slot, overflow_upper(overflow, slot) + upper, weight);
		return;
	}
	to->upper = (uint16_t) (to->upper + upper);
	to->unclaimed = (uint16_t) (to->unclaimed + weight);
	overflow->unclaimed_sum += weight;
}

#endif
