/*
 * ledger.h
 *		Counters that bound the keys that are not tracked by name.
 *
 * Invariant: a key without a cell has occurred at most as often as its counter
 * says.  A counter that saturated or wrapped would break that, so all of them
 * double in size whenever one runs out of bits.
 */
#ifndef SKETCH_LEDGER_H
#define SKETCH_LEDGER_H

#include "base/guess.h"
#include "base/key.h"

typedef struct Ledger
{
	Arena *arena;
	uint64_t *words;
	uint64_t limit; /* the most that a counter holds at its present size */
	uint64_t sum;	/* of all counters */
	uint32_t width;
	uint32_t bits; /* a counter: 4, 8, 16, 32 or 64 */
} Ledger;

extern void ledger_init(Ledger *ledger, uint32_t width, uint32_t bits, Arena *arena);
extern void ledger_widen(Ledger *ledger, uint64_t value);

static inline uint32_t
ledger_slot(const Ledger *ledger, uint64_t hash)
{
	return hash_position(hash, ledger->width);
}

static inline uint64_t *
ledger_word(const Ledger *ledger, uint32_t slot)
{
	return &ledger->words[(uint64_t) slot * ledger->bits / 64];
}

static inline uint64_t
ledger_get(const Ledger *ledger, uint32_t slot)
{
	return *ledger_word(ledger, slot) >> (uint64_t) slot * ledger->bits % 64 & ledger->limit;
}

/* For a caller that knows that the counter stays within "limit". */
static inline void
ledger_add_unchecked(Ledger *ledger, uint32_t slot, uint64_t weight)
{
	*ledger_word(ledger, slot) += weight << (uint64_t) slot * ledger->bits % 64;
	ledger->sum += weight;
}

/* Makes the counter at least "value". */
static inline void
ledger_raise(Ledger *ledger, uint32_t slot, uint64_t value)
{
	if (UNLIKELY(value > ledger->limit))
		ledger_widen(ledger, value);
	ledger_add_unchecked(ledger, slot, less_u64(value, ledger_get(ledger, slot)));
}

static inline void
ledger_add(Ledger *ledger, uint32_t slot, uint64_t weight)
{
	ledger_raise(ledger, slot, ledger_get(ledger, slot) + weight);
}

/* What other keys have put into a typical counter: the mean of them all. */
static inline Guess
ledger_noise(const Ledger *ledger)
{
	if (LIKELY(ledger->sum >> 54 == 0))
		return (Guess) (ledger->sum * GUESS_ONE / ledger->width);
	return guess_of(ledger->sum / ledger->width);
}

#endif
