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
	void *counters;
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

/* "bits" must be the ledger's.  A loop that passes a constant is spared the switch. */
static ALWAYS_INLINE uint64_t
counter_load(const void *counters, uint32_t slot, uint32_t bits)
{
	switch (bits)
	{
		case 4:
			return ((const uint8_t *) counters)[slot / 2] >> slot % 2 * 4 & 0xF;
		case 8:
			return ((const uint8_t *) counters)[slot];
		case 16:
			return ((const uint16_t *) counters)[slot];
		case 32:
			return ((const uint32_t *) counters)[slot];
		default:
			return ((const uint64_t *) counters)[slot];
	}
}

/* The caller sees to it that the counter stays within the limit, and updates the sum. */
static ALWAYS_INLINE void
counter_add(void *counters, uint32_t slot, uint64_t weight, uint32_t bits)
{
	switch (bits)
	{
		case 4:
			((uint8_t *) counters)[slot / 2] += (uint8_t) (weight << slot % 2 * 4);
			break;
		case 8:
			((uint8_t *) counters)[slot] += (uint8_t) weight;
			break;
		case 16:
			((uint16_t *) counters)[slot] += (uint16_t) weight;
			break;
		case 32:
			((uint32_t *) counters)[slot] += (uint32_t) weight;
			break;
		default:
			((uint64_t *) counters)[slot] += weight;
			break;
	}
}

static inline size_t
ledger_bytes(const Ledger *ledger)
{
	return (size_t) (((uint64_t) ledger->width * ledger->bits + 7) / 8);
}

static ALWAYS_INLINE uint64_t
ledger_get(const Ledger *ledger, uint32_t slot)
{
	return counter_load(ledger->counters, slot, ledger->bits);
}

/* Makes the counter at least "value". */
static ALWAYS_INLINE void
ledger_raise(Ledger *ledger, uint32_t slot, uint64_t value)
{
	if (UNLIKELY(value > ledger->limit))
		ledger_widen(ledger, value);

	const uint64_t rise = less_u64(value, ledger_get(ledger, slot));

	counter_add(ledger->counters, slot, rise, ledger->bits);
	ledger->sum += rise;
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
