/*
 * decay.h
 *		Exponential decay, as HeavyGuardian, HeavyKeeper and DHS use it.
 *
 * In these papers a key that finds its place taken by another "attacks" the holder: it takes 1
 * from the holder's count C with probability base^-C.  With a base of 1.08, a count of 3 falls at
 * four attacks in five, and a count of 100 at one in 2,200.  So light keys are soon replaced and
 * heavy ones stay.
 *
 * A row of weight W stands for W attacks.  Making them one by one would take time in proportion to
 * the weight, so a table holds the number of attacks that it takes, on average, to bring each
 * count to 0, and a binary search in it settles the whole row.
 */
#ifndef SKETCH_DECAY_H
#define SKETCH_DECAY_H

#include "algorithms/algorithm.h"
#include "algorithms/random.h"

#define DECAY_FRACTION_BITS 16

typedef struct Decay
{
	/* effort[C]: the attacks that it takes on average to bring C to 0, in fixed point */
	uint64_t *effort;
	uint32_t horizon; /* the last index of effort; larger counts never decay */
	Random random;
} Decay;

extern void decay_init(Decay *decay, const Geometry *geometry, Arena *arena);
extern uint64_t decay_attack_many(Decay *decay, uint64_t count, uint64_t *attacks);

/*
 * Makes *attacks attacks on a count of at least 1 and returns what is left of
 * it.  If that is 0, *attacks becomes the attacker's count: the attack that
 * succeeded and those that were not needed.
 */
static inline uint64_t
decay_attack(Decay *decay, uint64_t count, uint64_t *attacks)
{
	if (count > decay->horizon)
		return count;
	if (*attacks > 1)
		return decay_attack_many(decay, count, attacks);

	const uint64_t step = decay->effort[count] - decay->effort[count - 1];

	return count - (random_below(&decay->random, step) >> DECAY_FRACTION_BITS == 0);
}

#endif
