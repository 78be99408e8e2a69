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
 *
 * Marks have up to 16 positions for each slot, so a key that came once would find
 * the weight of a lasting key 16 times as often here as among the marks.  A slot
 * therefore also has a leader: four more bits of the hash of the key that came
 * most often, found by the majority vote of Boyer and Moore.  No other key may
 * claim the slot's weight.  No bound depends on that.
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

/* Packed, because a slot is nearly always a cache miss, and padding would add a fifth. */
typedef struct __attribute__((packed)) OverflowSlot
{
	uint16_t upper;
	uint16_t unclaimed;
	uint8_t leader;
} OverflowSlot;

/* A leader is a tag in the high half of a byte, and its lead in votes in the low half. */
#define TAG_BITS 4
#define MOST_VOTES 15

typedef struct Overflow
{
	OverflowSlot *slots;
	uint8_t tag_mask; /* the bits of a tag that all marks so far had enough positions for */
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

/* A slot may lie across two cache lines. */
static ALWAYS_INLINE void
overflow_prefetch(const Overflow *overflow, uint32_t slot)
{
	__builtin_prefetch(&overflow->slots[slot]);
	__builtin_prefetch(&overflow->slots[slot].leader);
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

static inline uint8_t
overflow_tag(const Overflow *overflow, uint64_t hash)
{
	return (uint8_t) (hash_position(hash, overflow->width << TAG_BITS) << TAG_BITS);
}

/* The leader after some votes for "tag". */
static inline uint8_t
leader_after(uint8_t leader, uint8_t tag_mask, uint8_t tag, uint32_t votes)
{
	const int32_t lead = leader & MOST_VOTES;
	const int32_t against = -(((leader ^ tag) & tag_mask) != 0);

	/* The lead of "tag", which is negative while it is behind.  Too random to branch on. */
	const int32_t balance = (int32_t) votes + ((lead ^ against) - against);
	const int32_t behind = -(balance < 0);

	return (uint8_t) ((tag ^ ((tag ^ (leader - lead)) & behind)) |
					  min_i64((balance ^ behind) - behind, MOST_VOTES));
}

static inline void
overflow_vote(Overflow *overflow, uint32_t slot, uint8_t tag, uint32_t votes)
{
	overflow->slots[slot].leader =
		leader_after(overflow->slots[slot].leader, overflow->tag_mask, tag, votes);
}

static inline uint8_t
overflow_lead(const Overflow *overflow, uint32_t slot)
{
	return overflow->slots[slot].leader & MOST_VOTES;
}

static inline bool
overflow_may_claim(const Overflow *overflow, uint32_t slot, uint8_t tag)
{
	return overflow_lead(overflow, slot) == 0 ||
		   ((overflow->slots[slot].leader ^ tag) & overflow->tag_mask) == 0;
}

static inline uint64_t
overflow_claim(Overflow *overflow, uint32_t slot)
{
	const uint64_t weight = overflow_unclaimed(overflow, slot);

	overflow->unclaimed_sum -= overflow->slots[slot].unclaimed;
	overflow->slots[slot].unclaimed = 0;
	overflow->slots[slot].leader = 0;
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
