/*
 * countmin.c
 *		Counters that bound the keys that are not tracked by name.
 */
#include "algorithms/countmin.h"

/* The count-min array keeps its width, unless the caller then lowers "least_width". */
void
countmin_init(CountMin *countmin, uint32_t width, uint32_t bits, Arena *arena)
{
	*countmin = (CountMin){.width = width, .least_width = width};
	packed_init(&countmin->counters, width, bits, arena);
}

/* Makes every counter large enough to hold "value".  Returns what has become of "slot". */
uint32_t
countmin_widen(CountMin *countmin, uint32_t slot, uint64_t value)
{
	uint32_t fold = 1;

	while (countmin->counters.bits * fold < packed_bits_for(value) && countmin->width % 2 == 0 &&
		   countmin->width / 2 >= countmin->least_width)
	{
		countmin->width /= 2;
		fold *= 2;
	}
	packed_widen(&countmin->counters, value, fold);
	if (fold == 1)
		return slot;

	countmin->halved = true;
	countmin->sum = 0;
	for (uint32_t i = 0; i < countmin->width; i++)
	{
		host_poll_at(i);
		countmin->sum += countmin_get(countmin, i);
	}
	return slot / fold;
}
