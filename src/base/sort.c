/*
 * sort.c
 *		Sorting and selection.
 */
#include "base/sort.h"

#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)
#define INSERTION_RUN 4

void
sort_ranked(Ranked *items, size_t count, Arena *scratch)
{
	Ranked *const spare = ARENA_ARRAY(scratch, Ranked, count);
	Ranked *from = items;
	Ranked *to = spare;
	uint64_t varying = 0;

	for (size_t i = 1; i < count; i++)
		varying |= items[i].rank ^ items[0].rank;

	for (uint32_t shift = 0; shift < 64; shift += DIGIT_BITS)
	{
		if ((varying >> shift) % DIGITS == 0)
			continue;

		size_t next[DIGITS + 1] = {0};
		Ranked *const sorted = to;

		host_poll();
		for (size_t i = 0; i < count; i++)
			next[(from[i].rank >> shift) % DIGITS + 1]++;
		for (size_t digit = 1; digit < DIGITS; digit++)
			next[digit] += next[digit - 1];
		for (size_t i = 0; i < count; i++)
			to[next[(from[i].rank >> shift) % DIGITS]++] = from[i];
		to = from;
		from = sorted;
	}
	if (from != items)
		memcpy(items, from, count * sizeof(Ranked));
	arena_free(spare);
}

static void
merge_sort(const Key **keys, const Key **spare, size_t count)
{
	if (count <= INSERTION_RUN)
	{
		for (size_t i = 1; i < count; i++)
		{
			const Key *const key = keys[i];
			size_t j = i;

			for (; j > 0 && key_compare(keys[j - 1], key) > 0; j--)
				keys[j] = keys[j - 1];
			keys[j] = key;
		}
		return;
	}

	const size_t half = count / 2;
	size_t left = 0;
	size_t right = half;
	size_t out = 0;

	merge_sort(keys, spare, half);
	merge_sort(keys + half, spare, count - half);
	if (key_compare(keys[half - 1], keys[half]) <= 0)
		return;

	host_poll();
	memcpy(spare, keys, half * sizeof(const Key *));
	while (left < half && right < count)
	{
		const bool take_right = key_compare(keys[right], spare[left]) < 0;

		host_poll_at(out);
		keys[out++] = take_right ? keys[right] : spare[left];
		right += take_right;
		left += !take_right;
	}
	memcpy(keys + out, spare + left, (half - left) * sizeof(const Key *));
}

void
sort_keys(const Key **keys, size_t count, Arena *scratch)
{
	merge_sort(keys, count > INSERTION_RUN ? ARENA_ARRAY(scratch, const Key *, count / 2) : NULL,
			   count);
}

uint64_t
select_nth(uint64_t *values, size_t count, size_t index)
{
	for (;;)
	{
		size_t population[DIGITS] = {0};
		uint64_t varying = 0;
		size_t digit = 0;
		size_t kept = 0;

		host_poll();
		for (size_t i = 1; i < count; i++)
			varying |= values[i] ^ values[0];
		if (varying == 0)
			return values[0];

		/* Keep only the values whose leading digit is that of the wanted one. */
		const uint64_t shift = less_u64(bit_length(varying), DIGIT_BITS);

		for (size_t i = 0; i < count; i++)
			population[(values[i] >> shift) % DIGITS]++;
		while (index >= population[digit])
			index -= population[digit++];
		for (size_t i = 0; i < count; i++)
		{
			values[kept] = values[i];
			kept += (values[i] >> shift) % DIGITS == digit;
		}
		count = kept;
	}
}

/* The low half comes first: the high half decides where a key is counted. */
static uint64_t
tie_rank(uint64_t hash)
{
	return hash << 32 | hash >> 32;
}

bool *
select_largest(const Ranked *items, size_t count, size_t wanted, Arena *scratch)
{
	bool *const chosen = ARENA_ARRAY(scratch, bool, count);

	if (wanted == 0 || wanted >= count)
		return memset(chosen, wanted > 0, count * sizeof(bool));

	uint64_t *const values = ARENA_ARRAY(scratch, uint64_t, count);
	size_t ties = 0;

	for (size_t i = 0; i < count; i++)
		values[i] = items[i].rank;

	const uint64_t cut = select_nth(values, count, count - wanted);

	for (size_t i = 0; i < count; i++)
	{
		wanted -= items[i].rank > cut;
		values[ties] = tie_rank(items[i].item);
		ties += items[i].rank == cut;
	}

	const uint64_t tie_cut = select_nth(values, ties, ties - wanted);

	for (size_t i = 0; i < count; i++)
	{
		const bool wins_tie = (items[i].rank == cut) & (tie_rank(items[i].item) > tie_cut);

		chosen[i] = (items[i].rank > cut) | wins_tie;
		wanted -= wins_tie;
	}
	for (size_t i = 0; wanted > 0; i++)
	{
		if (tie_rank(items[i].item) == tie_cut && items[i].rank == cut)
		{
			chosen[i] = true;
			wanted--;
		}
	}
	arena_free(values);
	return chosen;
}
