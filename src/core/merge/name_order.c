/*
 * name_order.c
 *		The names of a union in the order of their hashes, for matching marks with.
 *
 * A part has thousands of marks, sorted by position, and few of them belong to a
 * name of the union.  Looking each up in a hash table would cost a cache miss a
 * mark.  A list of the names in the same order is read from start to end instead,
 * and a bitmap in front of it turns most marks away.
 *
 * Between two prunings names are only appended to the table, and few of them.
 * So the merger remembers the order, and only the new names are sorted.
 */
#include "core/merge/name_order.h"

/* Hashes are sorted in three passes. */
#define DIGIT_BITS 11
#define DIGITS (1 << DIGIT_BITS)

/* The directory has at least this many entries for each name, so that most lookups end at once. */
#define DIRECTORY_PER_NAME 2

/* And the filter this many bits, so that it stops 31 of 32 marks that have no name. */
#define FILTER_PER_NAME 32

/* The numbers of the names from "first" on, each under the high half of its hash, rising. */
static uint64_t *
sort_by_hash(const Merger *merger, uint32_t first, Arena *scratch)
{
	const uint32_t count = merger->names.size - first;
	uint64_t *from = ARENA_ARRAY(scratch, uint64_t, count);
	uint64_t *to = ARENA_ARRAY(scratch, uint64_t, count);

	for (uint32_t i = 0; i < count; i++)
		from[i] = (merged_name(merger, first + i)->hash >> 32 << 32) | (first + i);
	for (uint32_t shift = 32; shift < 64 && count > 1; shift += DIGIT_BITS)
	{
		uint32_t next[DIGITS + 1] = {0};
		uint64_t *const sorted = to;

		host_poll();
		for (uint32_t i = 0; i < count; i++)
			next[(from[i] >> shift) % DIGITS + 1]++;
		for (uint32_t digit = 1; digit < DIGITS; digit++)
			next[digit] += next[digit - 1];
		for (uint32_t i = 0; i < count; i++)
			to[next[(from[i] >> shift) % DIGITS]++] = from[i];
		to = from;
		from = sorted;
	}
	arena_free(to);
	return from;
}

/* The same for all names, in "arena": the new ones merged into those that were sorted before. */
static uint64_t *
sort_all(const Merger *merger, Arena *arena, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	const uint32_t old_count = merger->sorted_count;
	const uint64_t *const old = merger->sorted;
	uint64_t *const fresh = sort_by_hash(merger, old_count, scratch);
	uint64_t *const all = ARENA_ARRAY(arena, uint64_t, count);
	uint32_t i = 0;
	uint32_t j = 0;

	while (i < old_count && j < count - old_count)
	{
		const bool is_old = old[i] < fresh[j];

		all[i + j] = min_u64(old[i], fresh[j]);
		i += is_old;
		j += !is_old;
	}
	for (; i < old_count; i++)
		all[i + j] = old[i];
	for (; j < count - old_count; j++)
		all[i + j] = fresh[j];
	arena_free(fresh);
	return all;
}

void
name_order_remember(Merger *merger, Arena *scratch)
{
	uint64_t *const sorted = sort_all(merger, merger->arena, scratch);

	if (merger->sorted != NULL)
		arena_free(merger->sorted);
	merger->sorted = sorted;
	merger->sorted_count = merger->names.size;
}

NameOrder
name_order_create(const Merger *merger, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	const bool is_current = count > 0 && merger->sorted_count == count;
	uint64_t *const sorted = is_current ? merger->sorted : sort_all(merger, scratch, scratch);
	const uint32_t width =
		(uint32_t) power_of_two_above(max_u64((uint64_t) DIRECTORY_PER_NAME * count, 1));
	NameOrder order = {.names = ARENA_ARRAY(scratch, SortedName, count + 1),
					   .count = count,
					   .directory = ARENA_ZEROS(scratch, uint32_t, width + 1),
					   .directory_width = width,
					   .filter_width = width * (FILTER_PER_NAME / DIRECTORY_PER_NAME)};

	/* A mark has to fall on a single bit. */
	for (uint32_t i = 0; i < merger->list_count; i++)
	{
		while (order.filter_width > merger->lists[i].marks.width)
			order.filter_width /= 2;
	}
	order.filter = ARENA_ZEROS(scratch, uint64_t, order.filter_width / 64 + 1);

	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t bit = hash_position(sorted[i], order.filter_width);

		host_poll_at(i);
		order.names[i] = sorted[i];
		order.directory[hash_position(sorted[i], width) + 1]++;
		order.filter[bit / 64] |= UINT64_C(1) << bit % 64;
	}
	order.names[count] = UINT64_MAX;
	for (uint32_t i = 0, before = 0; i <= width; i++)
		order.directory[i] = before += order.directory[i];
	if (!is_current)
		arena_free(sorted);
	return order;
}

void
name_order_free(const NameOrder *order)
{
	arena_free(order->names);
	arena_free(order->directory);
	arena_free(order->filter);
}
