/*
 * cut.c
 *		Choosing the best items within limits on both their number and their cost.
 *
 * This is a radix selection.  Each round sorts the items into bins by the leading
 * digit in which their ranks differ, keeps the best bins that fit as a whole, and
 * goes on with the items of the first that does not.
 */
#include "core/spread/cut.h"

#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)

typedef struct Load
{
	size_t count;
	size_t cost;
} Load;

/* Adds "more" to what is kept, if the quota allows. */
static bool
take(Load *kept, Load more, Quota quota)
{
	const Load sum = {kept->count + more.count, kept->cost + more.cost};

	if (sum.count > quota.least && (sum.count > quota.most || sum.cost > quota.cost))
		return false;
	*kept = sum;
	return true;
}

Cut
cut_choose(uint64_t *items, size_t count, Quota quota)
{
	Load kept = {0, 0};
	Cut cut = {.rank = 0, .ties = SIZE_MAX};

	for (;;)
	{
		Load bins[DIGITS] = {{0, 0}};
		uint64_t varying = 0;
		size_t digit = DIGITS;
		size_t left = 0;

		host_poll();
		for (size_t i = 1; i < count; i++)
			varying |= (items[i] ^ items[0]) >> CUT_COST_BITS;
		if (varying == 0)
			break;

		const uint64_t shift = CUT_COST_BITS + less_u64(bit_length(varying), DIGIT_BITS);

		for (size_t i = 0; i < count; i++)
		{
			bins[(items[i] >> shift) % DIGITS].count++;
			bins[(items[i] >> shift) % DIGITS].cost += items[i] & CUT_COST_MAX;
		}
		while (digit > 0 && take(&kept, bins[digit - 1], quota))
			digit--;
		if (digit == 0)
			return cut;
		for (size_t i = 0; i < count; i++)
		{
			items[left] = items[i];
			left += (items[i] >> shift) % DIGITS == digit - 1;
		}
		count = left;
	}

	/* The items that are left have one rank. */
	for (size_t i = 0; i < count; i++)
	{
		if (!take(&kept, (Load){1, items[i] & CUT_COST_MAX}, quota))
			return (Cut){items[0] >> CUT_COST_BITS, i};
	}
	return cut;
}
