/*
 * decay.h
 *		Exponential decay, as HeavyGuardian, HeavyKeeper and DHS use it: each
 *		attack takes 1 from a count C with probability base^-C.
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
	uint32_t guard;	  /* from this count on, under 1 attack in 16 succeeds */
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

/*
 * Decay cannot move a count of a few hundred, so in the papers a heavy key
 * that comes late never gets in, and with weights no key but the first does.
 * We also admit a key once the ledger shows that it has outgrown the weakest
 * score by more than decay could have settled.  Returns the key's score if
 * so, and otherwise 0.
 */
static inline uint64_t
decay_overrule(const Decay *decay, const Cells *cells, const Row *row, uint64_t weakest)
{
	const uint64_t bound = cells_bound(cells, row);

	if (LIKELY(bound + row->weight <= weakest + decay->guard))
		return 0;

	const uint64_t shown =
		less_u64(bound, 2 * guess_round(ledger_noise(&cells->ledger))) + row->weight;

	return shown > weakest + decay->guard ? shown : 0;
}

#endif
