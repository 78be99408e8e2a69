/*
 * decay.c
 *		Exponential decay in integers, at one cost for any weight.
 */
#include "algorithms/decay.h"

#define ONE_ATTACK (UINT64_C(1) << DECAY_FRACTION_BITS)

/* Where the table ends: at a chance of 2^-28 of success, which keeps the default's in 2 kB. */
#define LAST_STEP (ONE_ATTACK << 28)

static uint64_t
next_step(uint64_t step, uint32_t base)
{
	return scale_u64(step, base, DECAY_ONE);
}

void
decay_init(Decay *decay, const Geometry *geometry, Arena *arena)
{
	uint64_t step = ONE_ATTACK;

	*decay = (Decay){.random = {geometry->seed}};
	for (; step < LAST_STEP; step = next_step(step, geometry->decay))
		decay->horizon++;

	decay->effort = ARENA_ZEROS(arena, uint64_t, decay->horizon + 1);
	step = ONE_ATTACK;
	for (uint32_t count = 1; count <= decay->horizon; count++)
	{
		step = next_step(step, geometry->decay);
		decay->effort[count] = decay->effort[count - 1] + step;
	}
}

/*
 * Whole steps are paid for at their average price, and what remains buys one
 * more with a chance in proportion.  For one attack that is the papers' rule.
 */
uint64_t
decay_attack_many(Decay *decay, uint64_t count, uint64_t *attacks)
{
	const uint64_t *const effort = decay->effort;
	const uint64_t needed = (effort[count] + ONE_ATTACK - 1) / ONE_ATTACK;

	if (*attacks >= needed)
	{
		*attacks -= needed - 1;
		return 0;
	}

	/* Find the smallest count that still takes at least "unpaid" to wear down. */
	const uint64_t unpaid = effort[count] - *attacks * ONE_ATTACK;
	uint64_t low = 1;

	while (low < count)
	{
		const uint64_t middle = (low + count) / 2;

		if (effort[middle] >= unpaid)
			count = middle;
		else
			low = middle + 1;
	}
	*attacks = 1;
	return count - (random_below(&decay->random, effort[count] - effort[count - 1]) <
					effort[count] - unpaid);
}
