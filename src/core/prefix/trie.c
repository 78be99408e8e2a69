/*
 * trie.c
 *		Merging the nodes of tries, and collapsing those that matter least.
 *
 * The trie needs no pointers, because sorted order implies it: two neighbours part
 * at the prefix that they have in common.  Collapsing that prefix joins all nodes
 * under it into one, and its cost is the error that this leaves below it, which is
 * its upper bound.  A prefix never costs more than a shorter one.  So we find each
 * pair's cost, choose the threshold that leaves enough pairs above it, and join the
 * neighbours at or below it.  A prefix that has been heavier than the threshold all
 * along is thus counted exactly.
 *
 * The cost includes the collapsed nodes above, as in Lossy Counting.  Judged by its
 * own weight, a network that turns up late would be collapsed again at each length
 * on its way down, and its errors would add up.
 */
#include "core/prefix/trie.h"

/* Each node has room for two unmerged rows of its size, so nodes get a third of the workspace. */
#define WORKSPACE_PER_NODE 3
#define LEAST_NODES 64
#define MOST_NODES (1 << 20)

/*
 * The collapsed nodes above a prefix add at most this many times the mean node to
 * its cost, which is beyond any usual threshold.  One very heavy node, as hc_forget
 * leaves, would otherwise keep all under it apart at the expense of the rest.
 */
#define INHERITED_MEANS 16

/* A forgotten address is left in its /24 or /48, as is usual when addresses are anonymized. */
#define FORGOTTEN_IPV4_BITS 24
#define FORGOTTEN_IPV6_BITS 48

/* A prefix at which two neighbours part, and whose last node has not been reached. */
typedef struct Fork
{
	uint64_t before; /* the weight of the nodes before the second neighbour */
	uint64_t above;	 /* the weight of the collapsed nodes at this prefix and above it */
	uint32_t pair;
	uint32_t length;
} Fork;

/* At one prefix part a collapsed node, a whole one, and two branches: three pairs. */
#define MOST_FORKS (3 * (TRIE_MAX_BITS + 1))

uint32_t
trie_node_limit(const Settings *settings)
{
	return (uint32_t) clamp_u64(settings->workspace / WORKSPACE_PER_NODE, LEAST_NODES, MOST_NODES);
}

Prefix
trie_node_of_key(KindCode kind, Key key, uint8_t room[TRIE_NODE_ROOM])
{
	if (key_length(key) < TRIE_MAX_BYTES)
		return prefix_of_key(kind, &key, room);

	const Key start = key_of_bytes(key.far, TRIE_MAX_BYTES);
	const Prefix longer = prefix_of_key(kind, &start, room);

	return prefix_cut(&longer, TRIE_MAX_BITS);
}

Trie
trie_merge(Trie trie, const Prefix *others, uint32_t count, Prefix *to, Arena *scratch)
{
	Ranked *const order = prefix_order(others, count, scratch);
	uint32_t taken = 0;
	uint32_t size = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const Prefix *const other = &others[order[i].item];

		host_poll_at(i);
		while (taken < trie.count && prefix_compare(&trie.nodes[taken], other) <= 0)
			to[size++] = trie.nodes[taken++];
		if (size > 0 && prefix_compare(&to[size - 1], other) == 0)
			to[size - 1].weight += other->weight;
		else
			to[size++] = *other;
	}
	while (taken < trie.count)
		to[size++] = trie.nodes[taken++];
	arena_free(order);
	return (Trie){to, size};
}

/*
 * For each node and the next, finds the length that they share and what joining
 * them costs.  A cost is set to minus the weight before the prefix when its fork is
 * met, and gets the weight up to its end when the fork is left.
 */
static void
find_costs(const Trie *trie, uint32_t wanted, uint16_t *shared, uint64_t *costs, Arena *scratch)
{
	Fork *const forks = ARENA_ARRAY(scratch, Fork, min_u64(trie->count, MOST_FORKS) + 1);
	Fork *top = forks;
	uint64_t total = 0;
	uint64_t before = 0;

	for (uint32_t i = 0; i < trie->count; i++)
		total += trie->nodes[i].weight;

	const uint64_t inherited =
		wanted > INHERITED_MEANS ? scale_u64(total, INHERITED_MEANS, wanted) : total;

	/* Lengths are counted from 1 here, so that the bottom of the stack is shorter than any. */
	*top = (Fork){.length = 0};
	for (uint32_t pair = 0; pair + 1 < trie->count; pair++)
	{
		const Prefix *const node = &trie->nodes[pair];
		const uint32_t common = prefix_common(node, node + 1);
		const bool is_above = node->is_collapsed & (node->length == common);

		host_poll_at(pair);
		before += node->weight;
		for (; top->length > common + 1; top--)
			costs[top->pair] += before;
		shared[pair] = (uint16_t) common;
		costs[pair] = top->length == common + 1 ? costs[top->pair]
												: min_u64(top->above, inherited) - top->before;
		top[1] = (Fork){before, top->above + (is_above ? node->weight : 0), pair, common + 1};
		top++;
	}
	for (; top > forks; top--)
		costs[top->pair] += total;
	arena_free(forks);
}

void
trie_collapse(Trie *trie, uint32_t wanted, Arena *scratch)
{
	wanted = (uint32_t) max_u64(wanted, 1);
	if (trie->count <= wanted)
		return;

	const uint32_t pairs = trie->count - 1;
	uint16_t *const shared = ARENA_ARRAY(scratch, uint16_t, pairs);
	uint64_t *const costs = ARENA_ARRAY(scratch, uint64_t, 2 * (size_t) pairs);
	Prefix *last = trie->nodes;

	find_costs(trie, wanted, shared, costs, scratch);

	const uint64_t threshold =
		select_nth(memcpy(costs + pairs, costs, pairs * sizeof(uint64_t)), pairs, pairs - wanted);

	for (uint32_t pair = 0; pair < pairs; pair++)
	{
		const Prefix *const next = &trie->nodes[pair + 1];

		if (costs[pair] > threshold)
			*++last = *next;
		else
		{
			last->length = (uint32_t) min_u64(last->length, shared[pair]);
			last->head = leading_bits(last->head, last->length);
			last->weight += next->weight;
			last->is_collapsed = true;
		}
	}
	trie->count = (uint32_t) (last - trie->nodes) + 1;
	arena_free(costs);
	arena_free(shared);
}

/* The length of a forgotten key's network, or of its path without the last segment. */
static uint32_t
forgotten_length(KindCode kind, const Prefix *node)
{
	if (kind == KIND_INET)
	{
		const uint32_t usual =
			prefix_byte(node, 0) == FAMILY_IPV4 ? FORGOTTEN_IPV4_BITS : FORGOTTEN_IPV6_BITS;

		/* A key that is a network itself loses a byte. */
		return FAMILY_BITS + (uint32_t) min_u64(usual, less_u64(node->length - FAMILY_BITS, 8));
	}

	uint32_t size = prefix_size(node) - 1;

	while (size > 0 && prefix_byte(node, size - 1) != '/')
		size--;
	return 8 * size;
}

bool
trie_forget(Trie *trie, KindCode kind, Key key, Arena *arena)
{
	const Prefix own = trie_node_of_key(kind, key, arena_alloc(arena, TRIE_NODE_ROOM));
	uint32_t index = 0;

	while (index < trie->count && prefix_compare(&trie->nodes[index], &own) != 0)
		index++;
	if (index == trie->count)
		return false;

	Prefix wider = prefix_cut(&own, forgotten_length(kind, &own));

	wider.weight = trie->nodes[index].weight;
	memmove(&trie->nodes[1], &trie->nodes[0], index * sizeof(Prefix));
	*trie = trie_merge((Trie){trie->nodes + 1, trie->count - 1}, &wider, 1, trie->nodes, arena);
	return true;
}
