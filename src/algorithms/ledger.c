/*
 * ledger.c
 *		Counters that bound the keys that are not tracked by name.
 */
#include "algorithms/ledger.h"

void
ledger_init(Ledger *ledger, uint32_t width, uint32_t bits, Arena *arena)
{
	*ledger = (Ledger){.arena = arena,
					   .words = ARENA_ZEROS(arena, uint64_t, ((uint64_t) width * bits + 63) / 64),
					   .limit = UINT64_MAX >> (64 - bits),
					   .width = width,
					   .bits = bits};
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
		ledger_add_unchecked(ledger, slot, ledger_get(&old, slot));
	}
	arena_free(old.words);
}
