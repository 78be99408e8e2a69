/*
 * subset.c
 *		Finding known rows among others, from nothing but their count and digest.
 *
 * In general that takes time exponential in the number of items.  But rows that are loaded again
 * come together, with others before and after them, or else in a few pieces, and these are the
 * subsets that are tried: any of the few largest items, a run, all but a run, and all but two.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "rollup/history/subset.h"

/* Trying all subsets of this many items takes some tens of microseconds. */
#define FEW_ITEMS 14

/* Walks a Gray code, in which each subset differs from the one before by one item. */
static bool
find_among_few(const RowSum *items, int count, RowSum target, bool *chosen)
{
	RowSum sum = NO_ROWS;

	for (uint32 step = 1; step < (uint32) 1 << count; step++)
	{
		const int item = __builtin_ctz(step);

		chosen[item] = !chosen[item];
		sum = chosen[item] ? sum_plus(sum, items[item]) : sum_minus(sum, items[item]);
		if (sum_equal(sum, target))
			return true;
	}
	return false;
}

/* The small items are the likeliest to be other writes. */
static bool
find_among_largest(const RowSum *items, int count, RowSum target, bool *chosen)
{
	int largest[FEW_ITEMS + 1];
	RowSum sums[FEW_ITEMS] = {0};
	bool is_taken[FEW_ITEMS] = {0};
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		int place = kept;

		for (; place > 0 && items[largest[place - 1]].rows < items[i].rows; place--)
			largest[place] = largest[place - 1];
		largest[place] = i;
		kept = Min(kept + 1, FEW_ITEMS);
	}
	for (int i = 0; i < kept; i++)
		sums[i] = items[largest[i]];
	if (!find_among_few(sums, kept, target, is_taken))
		return false;
	for (int i = 0; i < kept; i++)
		chosen[largest[i]] = is_taken[i];
	return true;
}

/* Marks the items of the run as "inside", and all others the other way. */
static bool
find_run(const RowSum *items, int count, RowSum target, bool inside, bool *chosen)
{
	RowSum sum = NO_ROWS;
	int first = 0;

	for (int last = 0; last < count; last++)
	{
		sum = sum_plus(sum, items[last]);
		while (sum.rows > target.rows && first <= last)
			sum = sum_minus(sum, items[first++]);
		if (!sum_equal(sum, target))
			continue;
		memset(chosen, !inside, count * sizeof(bool));
		memset(chosen + first, inside, (last + 1 - first) * sizeof(bool));
		return true;
	}
	return false;
}

static int
compare_digests(const void *a, const void *b)
{
	const uint64 x = *(const uint64 *) a;
	const uint64 y = *(const uint64 *) b;

	return (x > y) - (x < y);
}

/* Marks all but two items that add up to "rest". */
static bool
find_all_but_two(const RowSum *items, int count, RowSum rest, bool *chosen)
{
	uint64 *digests = palloc(count * sizeof(uint64));
	bool found = false;

	for (int i = 0; i < count; i++)
		digests[i] = items[i].digest;
	qsort(digests, count, sizeof(uint64), compare_digests);

	for (int i = 0; i < count && !found; i++)
	{
		const RowSum other = sum_minus(rest, items[i]);

		CHECK_FOR_INTERRUPTS();
		if (bsearch(&other.digest, digests, count, sizeof(uint64), compare_digests) == NULL)
			continue;
		for (int j = 0; j < count && !found; j++)
		{
			found = j != i && sum_equal(items[j], other);
			if (!found)
				continue;
			memset(chosen, true, count * sizeof(bool));
			chosen[i] = chosen[j] = false;
		}
	}
	pfree(digests);
	return found;
}

bool
subset_find(const RowSum *items, int count, RowSum target, bool *chosen)
{
	RowSum rest = sum_minus(NO_ROWS, target);

	for (int i = 0; i < count; i++)
		rest = sum_plus(rest, items[i]);
	if (target.rows <= 0 || rest.rows < 0)
		return false;
	memset(chosen, rest.rows == 0, count * sizeof(bool));
	if (rest.rows == 0)
		return rest.digest == 0;
	if (count <= FEW_ITEMS)
		return find_among_few(items, count, target, chosen);
	return find_run(items, count, target, true, chosen) ||
		   find_among_largest(items, count, target, chosen) ||
		   find_run(items, count, rest, false, chosen) ||
		   find_all_but_two(items, count, rest, chosen);
}
