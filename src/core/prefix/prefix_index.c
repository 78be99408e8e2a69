/*
 * prefix_index.c
 *		The count of any prefix, with its bounds.
 */
#include "core/prefix/prefix_index.h"

/* Items "first" to "end" - 1 of a list. */
typedef struct Range
{
	uint32_t first;
	uint32_t end;
} Range;

static PrefixList
list_create(uint32_t count, Arena *arena)
{
	return (PrefixList){.count = count,
						.items = ARENA_ARRAY(arena, Prefix, count),
						.lowers = ARENA_ZEROS(arena, uint64_t, (size_t) count + 1),
						.estimates = ARENA_ZEROS(arena, uint64_t, (size_t) count + 1)};
}

/* Sums of estimates may wrap, which does no harm: an estimate is clamped to its bounds. */
static void
list_set(PrefixList *list, uint32_t i, Prefix prefix, Count count)
{
	host_poll_at(i);
	list->items[i] = prefix;
	list->lowers[i + 1] = list->lowers[i] + count.lower;
	list->estimates[i + 1] = list->estimates[i] + count.estimate;
}

/* The order of keys will not do: it has /a-b between /a and /a/b, and mixes IPv4 with IPv6. */
static PrefixList
list_names(const Summary *summary, KindCode kind, Arena *arena)
{
	PrefixList list = list_create(summary->name_count, arena);
	Prefix *const prefixes = ARENA_ARRAY(arena, Prefix, list.count);
	size_t size = 0;

	for (uint32_t i = 0; i < list.count; i++)
		size += prefix_room(summary->names[i].key);

	uint8_t *room = arena_alloc(arena, size);

	for (uint32_t i = 0; i < list.count; i++)
	{
		prefixes[i] = prefix_of_key(kind, &summary->names[i].key, room);
		room += prefix_room(summary->names[i].key);
	}

	Ranked *const order = prefix_order(prefixes, list.count, arena);

	for (uint32_t i = 0; i < list.count; i++)
		list_set(&list, i, prefixes[order[i].item], summary->names[order[i].item].count);
	arena_free(order);
	arena_free(prefixes);
	return list;
}

static PrefixList
list_nodes(const Trie *trie, Arena *arena)
{
	PrefixList list = list_create(trie->count, arena);
	size_t size = PREFIX_PADDING;

	for (uint32_t i = 0; i < list.count; i++)
		size += prefix_size(&trie->nodes[i]);

	uint8_t *room = arena_zero(arena, size);

	for (uint32_t i = 0; i < list.count; i++)
	{
		Prefix node = trie->nodes[i];

		prefix_copy_bytes(&node, room);
		node.bytes = room;
		room += prefix_size(&node);
		list_set(&list, i, node, (Count){node.weight, node.weight, node.weight});
	}
	return list;
}

/* 1 + the last collapsed node before "place" that covers a prefix that sorts there, or 0. */
static uint32_t
collapsed_above(const PrefixIndex *index, uint32_t place, const Prefix *prefix)
{
	const Prefix *const nodes = index->nodes.items;

	while (place > 0 &&
		   !(nodes[place - 1].is_collapsed && prefix_covers(&nodes[place - 1], prefix)))
		place = index->above[place - 1];
	return place;
}

PrefixIndex *
prefix_index_create(const Summary *summary, Arena *arena)
{
	PrefixIndex *const index = ARENA_ARRAY(arena, PrefixIndex, 1);
	const KindCode kind = (KindCode) summary->shape.kind[0];

	*index = (PrefixIndex){.summary = summary,
						   .kind = kind,
						   .names = list_names(summary, kind, arena),
						   .nodes = list_nodes(&summary->trie, arena),
						   .above = ARENA_ARRAY(arena, uint32_t, summary->trie.count)};
	for (uint32_t i = 0; i < index->nodes.count; i++)
		index->above[i] = collapsed_above(index, i, &index->nodes.items[i]);
	return index;
}

/* "prefix" must be collapsed, so that it sorts before all that it covers. */
static Range
range_under(const PrefixList *list, const Prefix *prefix)
{
	Range range = {0, list->count};

	for (uint32_t high = list->count; range.first < high;)
	{
		const uint32_t middle = range.first + (high - range.first) / 2;

		if (prefix_compare(&list->items[middle], prefix) < 0)
			range.first = middle + 1;
		else
			high = middle;
	}
	for (uint32_t low = range.first; low < range.end;)
	{
		const uint32_t middle = low + (range.end - low) / 2;

		if (prefix_covers(prefix, &list->items[middle]))
			low = middle + 1;
		else
			range.end = middle;
	}
	return range;
}

/*
 * What the trie says.  A collapsed node is taken to be spread evenly, so each bit
 * halves its share.  That is right for scattered addresses, and errs low for a path.
 */
static Count
count_nodes(const PrefixIndex *index, const Prefix *prefix)
{
	const Range range = range_under(&index->nodes, prefix);
	const uint64_t lower = index->nodes.lowers[range.end] - index->nodes.lowers[range.first];
	Count count = {lower, lower, lower};

	/* A node at the very root may hold the rounding of a scaled total; see trie_scale.c. */
	if (prefix->length == 0 && index->nodes.items[0].length == 0)
		count.lower -= index->nodes.items[0].weight;
	for (uint32_t place = collapsed_above(index, range.first, prefix); place > 0;
		 place = index->above[place - 1])
	{
		const Prefix *const node = &index->nodes.items[place - 1];

		count.upper += node->weight;
		count.estimate += node->weight >> min_u64(prefix->length - node->length, 63);
	}
	return count;
}

/* Nothing lies under a single address, so the counts of whole keys answer for it too. */
static Count
count_address(const PrefixIndex *index, const Prefix *address, Count nodes)
{
	uint8_t room[ADDRESS_ROOM];
	const Key key = prefix_to_key(KIND_INET, address, room);
	const NamedKey *const name = summary_find(index->summary, key);

	if (name != NULL)
		return name->count;

	const Count own = summary_count_unnamed(index->summary, key);
	const uint64_t upper = clamp_u64(own.upper, nodes.lower, nodes.upper);

	return (Count){nodes.lower, clamp_u64(own.estimate, nodes.lower, upper), upper};
}

Count
prefix_index_count(const PrefixIndex *index, const Prefix *prefix)
{
	const Prefix cut = prefix_cut(prefix, prefix->length);
	const PrefixList *const names = &index->names;
	const Range named = range_under(names, &cut);
	const uint64_t lower = names->lowers[named.end] - names->lowers[named.first];

	if (index->summary->exact)
		return (Count){lower, lower, lower};

	Count count = count_nodes(index, &cut);

	if (index->kind == KIND_INET && cut.length == prefix_host_length(&cut))
		return count_address(index, &cut, count);
	count.lower = clamp_u64(lower, count.lower, count.upper);
	count.estimate = clamp_u64(
		max_u64(count.estimate, names->estimates[named.end] - names->estimates[named.first]),
		count.lower, count.upper);
	return count;
}

Count
prefix_index_look_up(const PrefixIndex *index, Key key, Arena *scratch)
{
	uint8_t *const room = arena_alloc(scratch, prefix_room(key));
	const Prefix whole = prefix_of_key(index->kind, &key, room);

	/* The empty path stands for all paths, also those that do not start with a slash. */
	const Prefix prefix = prefix_cut(&whole, key_length(key) > 0 ? whole.length : 0);
	Count count = prefix_index_count(index, &prefix);

	/* A light path has at least what is guessed of it as a whole key. */
	if (index->kind == KIND_TEXT && count.lower == 0)
		count.estimate = clamp_u64(summary_count_unnamed(index->summary, key).estimate,
								   count.estimate, count.upper);
	arena_free(room);
	return count;
}

uint64_t
prefix_index_unlisted_max(const PrefixIndex *index, uint32_t depth)
{
	const Prefix *const nodes = index->nodes.items;
	uint64_t most = 0;

	for (uint32_t i = 0; i < index->nodes.count; i++)
	{
		uint64_t sum = 0;

		host_poll_at(i);
		if (!nodes[i].is_collapsed ||
			prefix_length_at(index->kind, &nodes[i], depth) != PREFIX_TOO_SHORT)
			continue;
		for (uint32_t place = i + 1; place > 0; place = index->above[place - 1])
			sum += nodes[place - 1].weight;
		most = max_u64(most, sum);
	}
	return most;
}
