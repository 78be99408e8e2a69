/*
 * prefix.c
 *		Addresses and paths as strings of bits, and their order.
 */
#include "core/prefix/prefix.h"

/* Up to this many prefixes, insertion is quicker than a pass of a radix sort for each byte. */
#define INSERTION_LIMIT 48

/* The low byte of a rank, if the prefix goes on after this word.  It sorts after all that end. */
#define RANK_GOES_ON 0xFF

/* Places in the order whose prefixes are alike in their first "offset" bits. */
typedef struct Run
{
	uint32_t start;
	uint32_t count;
	uint32_t offset;
} Run;

Prefix
prefix_of_key(KindCode kind, const Key *key, uint8_t *room)
{
	const uint8_t *const data = key_data(key);
	const uint32_t size = key_length(*key);

	if (key_is_ipv4(kind, *key))
		return prefix_of_ipv4(*key);
	memset(room + size, 0, PREFIX_PADDING);
	if (kind == KIND_INET)
	{
		room[0] = FAMILY_IPV6;
		memcpy(room + 1, data, IPV6_BITS / 8);
		return prefix_of_bytes(room, FAMILY_BITS + data[IPV6_BITS / 8]);
	}
	memcpy(room, data, size);
	room[size] = '/';
	return prefix_of_bytes(room, 8 * (size + 1));
}

void
prefix_copy_bytes(const Prefix *prefix, uint8_t *to)
{
	const uint64_t head = BIG_ENDIAN_64(prefix->head);
	const uint32_t size = prefix_size(prefix);

	if (prefix->length <= PREFIX_WORD_BITS)
	{
		memcpy(to, &head, size);
		return;
	}
	memcpy(to, prefix->bytes, size);
	to[size - 1] &= (uint8_t) (0xFF << (8 * size - prefix->length));
}

Key
prefix_to_key(KindCode kind, const Prefix *prefix, uint8_t *room)
{
	if (kind != KIND_INET)
	{
		prefix_copy_bytes(prefix, room);
		return key_of_bytes(room, less_u64(prefix_size(prefix), 1));
	}

	/* A key lacks the family's byte, and has one for the length of the mask instead. */
	const uint32_t size = prefix_host_length(prefix) / 8;

	prefix_copy_bytes(prefix, memset(room, 0, ADDRESS_ROOM));
	room[size] = (uint8_t) (prefix->length - FAMILY_BITS);
	return key_of_bytes(room + 1, size);
}

uint32_t
prefix_length_after(KindCode kind, const Prefix *prefix, uint32_t length)
{
	if (kind == KIND_INET)
		return length < prefix->length ? length + 1 : PREFIX_TOO_SHORT;

	/* A slash at the very start ends no segment. */
	for (uint32_t i = (uint32_t) max_u64(length / 8, 1); i < prefix->length / 8; i++)
	{
		if (prefix_byte(prefix, i) == '/')
			return 8 * (i + 1);
	}
	return PREFIX_TOO_SHORT;
}

uint32_t
prefix_length_at(KindCode kind, const Prefix *prefix, uint32_t depth)
{
	uint32_t length = 0;

	if (kind == KIND_INET)
		return FAMILY_BITS + depth <= prefix->length ? FAMILY_BITS + depth : PREFIX_TOO_SHORT;
	for (; depth > 0 && length != PREFIX_TOO_SHORT; depth--)
		length = prefix_length_after(kind, prefix, length);
	return length;
}

/* A number that orders prefixes by one word, and those that end in it by length as well. */
static inline uint64_t
rank_at(const Prefix *prefix, uint32_t offset)
{
	const uint32_t left = prefix->length - offset;

	return prefix_word(prefix, offset) |
		   (left > PREFIX_WORD_BITS ? RANK_GOES_ON : 2 * left + !prefix->is_collapsed);
}

static void
sort_by_insertion(Ranked *items, uint32_t count)
{
	for (uint32_t i = 1; i < count; i++)
	{
		const Ranked item = items[i];
		uint32_t j = i;

		for (; j > 0 && items[j - 1].rank > item.rank; j--)
			items[j] = items[j - 1];
		items[j] = item;
	}
}

/*
 * Sorts by the first word, then each run of ties by the next word, and so on.
 * IPv4 needs one round.  The runs wait on a stack, as keys may be long enough to
 * exhaust the machine's.
 */
Ranked *
prefix_order(const Prefix *prefixes, uint32_t count, Arena *arena)
{
	Ranked *const order = ARENA_ARRAY(arena, Ranked, count);
	Run *const runs = ARENA_ARRAY(arena, Run, count / 2 + 1);
	uint32_t waiting = 0;

	for (uint32_t i = 0; i < count; i++)
		order[i].item = i;
	runs[waiting++] = (Run){.count = count};
	for (size_t round = 0; waiting > 0; round++)
	{
		const Run run = runs[--waiting];
		Ranked *const items = order + run.start;

		host_poll_at(round);
		for (uint32_t i = 0; i < run.count; i++)
			items[i].rank = rank_at(&prefixes[items[i].item], run.offset);
		if (run.count <= INSERTION_LIMIT)
			sort_by_insertion(items, run.count);
		else
			sort_ranked(items, run.count, arena);

		for (uint32_t start = 0; start < run.count; start++)
		{
			uint32_t ties = 1;

			if ((uint8_t) items[start].rank != RANK_GOES_ON)
				continue;
			while (start + ties < run.count && items[start + ties].rank == items[start].rank)
				ties++;
			if (ties > 1)
				runs[waiting++] = (Run){run.start + start, ties, run.offset + PREFIX_WORD_BITS};
			start += ties - 1;
		}
	}
	arena_free(runs);
	return order;
}
