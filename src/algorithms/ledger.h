/*
 * ledger.h
 *		Counters that bound the keys that are not tracked by name.
 *
 * Invariant: a key without a cell has occurred at most as often as its counter
 * says.  A counter that saturated or wrapped would break that, so all of them
 * double in size whenever one runs out of bits.
 *
 * A ledger may be told to stay within its bytes.  Then its width halves as its
 * counters double: two neighbours become one, with the larger of their values,
 * which bounds the keys of both.
 */
#ifndef SKETCH_LEDGER_H
#define SKETCH_LEDGER_H

#include "base/guess.h"
#include "base/key.h"
#include "base/packed.h"

typedef struct Ledger
{
	Packed counters;
	uint64_t sum; /* of all counters */
	uint32_t width;
	uint32_t least_width; /* it halves no further than this */
	bool halved;
} Ledger;

extern void ledger_init(Ledger *ledger, uint32_t width, uint32_t bits, Arena *arena);
extern uint32_t ledger_widen(Ledger *ledger, uint32_t slot, uint64_t value);

static inline uint32_t
ledger_slot(const Ledger *ledger, uint64_t hash)
{
	return hash_position(hash, ledger->width);
}

static inline size_t
ledger_bytes(const Ledger *ledger)
{
	return packed_bytes(&ledger->counters);
}

static ALWAYS_INLINE uint64_t
ledger_get(const Ledger *ledger, uint32_t slot)
{
	return packed_get(&ledger->counters, slot);
}

/* Makes the counter at least "value".  If the width halves, other slot numbers lapse. */
static ALWAYS_INLINE void
ledger_raise(Ledger *ledger, uint32_t slot, uint64_t value)
{
	if (UNLIKELY(value > ledger->counters.limit))
		slot = ledger_widen(ledger, slot, value);

	const uint64_t rise = less_u64(value, ledger_get(ledger, slot));

	packed_bump(ledger->counters.items, slot, rise, ledger->counters.bits);
	ledger->sum += rise;
}

static ALWAYS_INLINE void
ledger_add(Ledger *ledger, uint32_t slot, uint64_t weight)
{
	ledger_raise(ledger, slot, ledger_get(ledger, slot) + weight);
}

/* What other keys have put into a typical counter: the mean of them all.  It never falls. */
static inline uint64_t
ledger_mean(const Ledger *ledger)
{
	return ledger->sum / ledger->width;
}

/* The same, with its fraction. */
static inline Guess
ledger_noise(const Ledger *ledger)
{
	if (LIKELY(ledger->sum >> 54 == 0))
		return (Guess) (ledger->sum * GUESS_ONE / ledger->width);
	return guess_of(ledger_mean(ledger));
}

#endif
