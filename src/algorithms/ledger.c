/*
 * ledger.c
 *		Counters that bound the keys that are not tracked by name.
 */
#include "algorithms/ledger.h"

void
ledger_init(Ledger *ledger, uint32_t width, uint32_t bits, Arena *arena)
{
	*ledger =
		(Ledger){.arena = arena, .limit = UINT64_MAX >> (64 - bits), .width = width, .bits = bits};
	ledger->counters = arena_zero(arena, ledger_bytes(ledger));
}

/* Makes every counter large enough to hold "value". */
void
ledger_widen(Ledger *ledger, uint64_t value)
{
	const Ledger old = *ledger;

	ledger_init(ledger, old.width, (uint32_t) power_of_two_above(bit_length(value)), old.arena);
	for (uint32_t slot = 0; slot < old.width; slot++)
	{
		host_poll_at(slot);
		counter_add(ledger->counters, slot, ledger_get(&old, slot), ledger->bits);
	}
	ledger->sum = old.sum;
	arena_free(old.counters);
}
