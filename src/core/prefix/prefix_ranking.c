/*
 * prefix_ranking.c
 *		Questions about the heaviest prefixes.
 *
 * Listing every prefix that reaches a threshold would repeat a heavy address 33
 * times, once for each network around it.  The hierarchical heavy hitters are found
 * from the bottom up instead: a prefix is listed if it reaches the threshold without
 * the listed prefixes under it.  At a threshold of 100, an address with 500 is listed,
 * and its /24 only if the other 255 addresses have 100 between them.
 *
 * Changes are found in the same way from the difference of two counts, with one more
 * condition: the prefix as a whole must have changed by that much, in that direction.
 * When traffic moves into one /24 from all around it, what is left of each wider
 * network has fallen.  Those would otherwise be listed, with a change near 0.
 */
#include "core/prefix/prefix_ranking.h"

#define FIRST_ITEMS 16

/* The names and nodes of up to two sketches.  Only prefixes of these are considered. */
typedef struct Sources
{
	Prefix *items;
	Ranked *order;
	uint32_t count;
} Sources;

/*
 * A depth-first walk.  The "own" of a prefix on its stack starts as its whole amount, and ascend()
 * subtracts the listed prefixes under it.
 */
typedef struct Walk
{
	const PrefixIndex *old;
	const PrefixIndex *new;
	KindCode kind;
	uint64_t threshold;
	ListedPrefix stack[PREFIX_MAX_DEPTH + 1];
	uint32_t height;
	PrefixRanking found;
	Arena *arena;
} Walk;

static Sources
gather(const PrefixList *const *lists, uint32_t list_count, Arena *arena)
{
	Sources sources = {.count = 0};
	size_t total = 0;

	for (uint32_t i = 0; i < list_count; i++)
		total += lists[i]->count;
	sources.items = ARENA_ARRAY(arena, Prefix, total);
	for (uint32_t i = 0; i < list_count; i++)
	{
		memcpy(sources.items + sources.count, lists[i]->items, lists[i]->count * sizeof(Prefix));
		sources.count += lists[i]->count;
	}
	sources.order = prefix_order(sources.items, sources.count, arena);
	return sources;
}

/* The array doubles whenever it is full, which is when its size is a power of two. */
static void
append(PrefixRanking *ranking, ListedPrefix item, Arena *arena)
{
	const uint32_t size = ranking->size;

	if (size == 0)
		ranking->items = ARENA_ARRAY(arena, ListedPrefix, FIRST_ITEMS);
	else if (size >= FIRST_ITEMS && size == power_of_two_above(size))
	{
		ListedPrefix *const old = ranking->items;

		ranking->items = memcpy(ARENA_ARRAY(arena, ListedPrefix, 2 * (size_t) size), old,
								size * sizeof(ListedPrefix));
		arena_free(old);
	}
	ranking->items[ranking->size++] = item;
}

static int64_t
change_of(const ListedPrefix *item)
{
	return (int64_t) item->count.estimate - (int64_t) item->before.estimate;
}

static uint64_t
magnitude(int64_t value)
{
	return value < 0 ? 0 - (uint64_t) value : (uint64_t) value;
}

/* Estimates need not add up, so near the limit of a count this may wrap.  No bound rests on it. */
static int64_t
difference(int64_t a, int64_t b)
{
	return (int64_t) ((uint64_t) a - (uint64_t) b);
}

static PrefixRanking
largest_first(PrefixRanking found, Arena *arena)
{
	Ranked *const order = ARENA_ARRAY(arena, Ranked, found.size);
	const PrefixRanking sorted = {found.size, ARENA_ARRAY(arena, ListedPrefix, found.size)};

	for (uint32_t i = 0; i < found.size; i++)
		order[i] = (Ranked){~magnitude(change_of(&found.items[i])), i};
	sort_ranked(order, found.size, arena);
	for (uint32_t i = 0; i < found.size; i++)
		sorted.items[i] = found.items[order[i].item];
	return sorted;
}

PrefixRanking
rank_prefixes_at(const PrefixIndex *index, uint32_t depth, Arena *arena)
{
	const PrefixList *const lists[] = {&index->names, &index->nodes};
	const Sources sources = gather(lists, 2, arena);
	PrefixRanking found = {.size = 0};

	for (uint32_t i = 0; i < sources.count; i++)
	{
		const Prefix *const source = &sources.items[sources.order[i].item];
		const uint32_t length = prefix_length_at(index->kind, source, depth);

		host_poll_at(i);
		if (length == PREFIX_TOO_SHORT ||
			(found.size > 0 && prefix_covers(&found.items[found.size - 1].prefix, source)))
			continue;

		ListedPrefix item = {.prefix = prefix_cut(source, length), .depth = depth};

		item.count = prefix_index_count(index, &item.prefix);
		item.own = change_of(&item);
		append(&found, item, arena);
	}
	return largest_first(found, arena);
}

/* Leaves the deepest prefix, now that all under it is settled. */
static void
ascend(Walk *walk)
{
	const ListedPrefix *const item = &walk->stack[--walk->height];
	const int64_t change = change_of(item);
	const bool is_listed = min_u64(magnitude(item->own), magnitude(change)) >= walk->threshold &&
						   (item->own < 0) == (change < 0);

	if (is_listed)
		append(&walk->found, *item, walk->arena);
	if (walk->height > 0)
	{
		ListedPrefix *const parent = &walk->stack[walk->height - 1];

		parent->own = difference(parent->own, is_listed ? change : difference(change, item->own));
	}
}

/* Goes one step towards "source".  Returns false at its end, or where nothing can be listed. */
static bool
descend(Walk *walk, const Prefix *source)
{
	uint32_t length = prefix_length_at(walk->kind, source, 0);

	if (walk->height > 0)
	{
		const ListedPrefix *const top = &walk->stack[walk->height - 1];

		if (top->depth == PREFIX_MAX_DEPTH ||
			max_u64(top->before.estimate, top->count.estimate) < walk->threshold)
			return false;
		length = prefix_length_after(walk->kind, source, top->prefix.length);
	}
	if (length == PREFIX_TOO_SHORT)
		return false;

	ListedPrefix item = {.prefix = prefix_cut(source, length), .depth = walk->height};

	item.before = prefix_index_count(walk->old, &item.prefix);
	item.count = prefix_index_count(walk->new, &item.prefix);
	item.own = change_of(&item);
	walk->stack[walk->height++] = item;
	return true;
}

PrefixRanking
rank_prefix_changes(const PrefixIndex *old, const PrefixIndex *new, uint64_t threshold,
					Arena *arena)
{
	shape_check_comparable(&old->summary->shape, &new->summary->shape, arena);

	const PrefixList *const lists[] = {&old->names, &old->nodes, &new->names, &new->nodes};
	const Sources sources = gather(lists, 4, arena);
	Walk *const walk = ARENA_ZEROS(arena, Walk, 1);

	walk->old = old;
	walk->new = new;
	walk->kind = shape_is_empty(&new->summary->shape) ? old->kind : new->kind;
	walk->threshold = max_u64(threshold, 1);
	walk->arena = arena;
	for (uint32_t i = 0; i < sources.count; i++)
	{
		const Prefix *const source = &sources.items[sources.order[i].item];

		while (walk->height > 0 && !prefix_covers(&walk->stack[walk->height - 1].prefix, source))
			ascend(walk);
		while (descend(walk, source))
			host_poll();
	}
	while (walk->height > 0)
		ascend(walk);
	return largest_first(walk->found, arena);
}

/* The heavy prefixes are the changes from nothing. */
PrefixRanking
rank_heavy_prefixes(const PrefixIndex *index, uint64_t threshold, Arena *arena)
{
	const Summary nothing = summary_empty(&index->summary->shape.settings);

	return rank_prefix_changes(prefix_index_create(&nothing, arena), index, threshold, arena);
}
