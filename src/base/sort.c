/*
 * sort.c
 *		Sorting and selection.
 */
#include "base/sort.h"

#define DIGIT_BITS 8
#define DIGITS (1 << DIGIT_BITS)
#define INSERTION_RUN 4

/* Wider digits take fewer passes, where there are enough items to pay for their counts. */
#define WIDE_DIGITS (1 << 11)

/* Fewer keys than this are sorted sooner by comparing them than by counting their digits. */
#define LEAST_RADIX_KEYS 64

/* Keys that still tie after this many words are compared, so that long ones make no bad case. */
#define MOST_RADIX_WORDS 4

void
sort_ranked(Ranked *items, size_t count, Arena *scratch)
{
	Ranked *const spare = ARENA_ARRAY(scratch, Ranked, count);
	const uint64_t mask = (count < WIDE_DIGITS ? DIGITS : WIDE_DIGITS) - 1;
	Ranked *from = items;
	Ranked *to = spare;
	uint64_t varying = 0;

	for (size_t i = 1; i < count; i++)
		varying |= items[i].rank ^ items[0].rank;

	/* Each pass starts at the lowest bit that varies and is not sorted yet. */
	while (varying != 0)
	{
		const int shift = __builtin_ctzll(varying);
		Ranked *const sorted = to;
		size_t next[WIDE_DIGITS + 1];

		host_poll();
		memset(next, 0, (mask + 2) * sizeof(size_t));
		for (size_t i = 0; i < count; i++)
			next[(from[i].rank >> shift & mask) + 1]++;
		for (size_t digit = 1, before = 0; digit <= mask; digit++)
			next[digit] = before += next[digit];
		for (size_t i = 0; i < count; i++)
			to[next[from[i].rank >> shift & mask]++] = from[i];
		to = from;
		from = sorted;
		varying &= ~(mask << shift);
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

/* Eight bytes of a key from "offset" on, padded with zeros, as a number that sorts as they do. */
static uint64_t
word_at(const Key *key, uint32_t offset)
{
	const uint32_t left = (uint32_t) less_u64(key_length(*key), offset);
	uint64_t word = 0;

	if (left >= sizeof(word))
		memcpy(&word, key_data(key) + offset, sizeof(word));
	else if (left > 0)
		word = key_pack(key_data(key) + offset, left).words[0];
	return BIG_ENDIAN_64(word);
}

/* How many bytes all the keys start with. */
static uint32_t
common_prefix(const Key *const *keys, size_t count)
{
	const uint8_t *const first = key_data(keys[0]);
	uint32_t length = key_length(*keys[0]);

	for (size_t i = 1; i < count && length > 0; i++)
	{
		host_poll_at(i);
		length = (uint32_t) min_u64(length, key_length(*keys[i]));
		if (memcmp(first, key_data(keys[i]), length) == 0)
			continue;
		for (length = 0; first[length] == key_data(keys[i])[length];)
			length++;
	}
	return length;
}

/*
 * Sorts by the first eight bytes that the keys do not all share, and then does
 * the same for each run that ties on those, up to "words" times in all.
 */
static void
radix_sort(const Key **keys, const Key **spare, size_t count, uint32_t words, Arena *scratch)
{
	if (count < LEAST_RADIX_KEYS || words == 0)
	{
		merge_sort(keys, spare, count);
		return;
	}

	const uint32_t offset = common_prefix(keys, count);
	Ranked *const order = ARENA_ARRAY(scratch, Ranked, count);

	for (size_t i = 0; i < count; i++)
	{
		order[i] = (Ranked){word_at(keys[i], offset), i};
		spare[i] = keys[i];
	}
	sort_ranked(order, count, scratch);
	for (size_t i = 0; i < count; i++)
		keys[i] = spare[order[i].item];
	for (size_t first = 0, end = 1; end <= count; end++)
	{
		if (end < count && order[end].rank == order[first].rank)
			continue;
		if (end - first > 1)
			radix_sort(keys + first, spare, end - first, words - 1, scratch);
		first = end;
	}
	arena_free(order);
}

void
sort_keys(const Key **keys, size_t count, Arena *scratch)
{
	const Key **const spare = ARENA_ARRAY(scratch, const Key *, count);

	radix_sort(keys, spare, count, MOST_RADIX_WORDS, scratch);
	arena_free(spare);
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
