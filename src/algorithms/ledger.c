/*
 * ledger.c
 *		Counters that bound the keys that are not tracked by name.
 */
#include "algorithms/ledger.h"

/* The ledger keeps its width, unless the caller then lowers "least_width". */
void
ledger_init(Ledger *ledger, uint32_t width, uint32_t bits, Arena *arena)
{
	*ledger = (Ledger){.width = width, .least_width = width};
	packed_init(&ledger->counters, width, bits, arena);
}

/* Makes every counter large enough to hold "value".  Returns what has become of "slot". */
uint32_t
ledger_widen(Ledger *ledger, uint32_t slot, uint64_t value)
{
	uint32_t fold = 1;

	while (ledger->counters.bits * fold < packed_bits_for(value) && ledger->width % 2 == 0 &&
		   ledger->width / 2 >= ledger->least_width)
	{
		ledger->width /= 2;
		fold *= 2;
	}
	packed_widen(&ledger->counters, value, fold);
	if (fold == 1)
		return slot;

	ledger->halved = true;
	ledger->sum = 0;
	for (uint32_t i = 0; i < ledger->width; i++)
	{
		host_poll_at(i);
		ledger->sum += ledger_get(ledger, i);
	}
	return slot / fold;
}
