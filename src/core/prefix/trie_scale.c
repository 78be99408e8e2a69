/*
 * trie_scale.c
 *		A trie with its weights multiplied by a factor.
 *
 * Weights are lower bounds, so they must be rounded down, and a thousand nodes of
 * 0.6 each would vanish.  So the fractions are carried upward, and settle in a collapsed
 * node at the first prefix under which they add up to something.  Two neighbours of 0.6
 * become a node of 1 where they part, and the 0.2 goes on.
 */
#include "core/prefix/trie_scale.h"

/* Fractions settle once they reach this share of the mean node.  Less is not worth a node. */
#define SETTLING_SHARE 16

typedef struct Scaling
{
	const Prefix *nodes;
	const uint64_t *sums; /* sums[i] is the weight of the nodes before node i */
	const Ratio *ratio;
	uint64_t least; /* weight that settles */
	Trie result;	/* some of its nodes have no weight */
} Scaling;

/* The end of the nodes from "first" on that go the same way after the first "length" bits. */
static uint32_t
branch_end(const Prefix *nodes, uint32_t first, uint32_t end, uint32_t length)
{
	for (uint32_t low = first + 1; low < end;)
	{
		const uint32_t middle = low + (end - low) / 2;

		if (prefix_common(&nodes[first], &nodes[middle]) > length)
			low = middle + 1;
		else
			end = middle;
	}
	return end;
}

/*
 * Scales a subtree, and returns the weight that it has placed.  The first node that
 * it writes is at the subtree's root.  It calls itself at most TRIE_MAX_BITS deep.
 */
static uint64_t
scale_subtree(Scaling *scaling, uint32_t first, uint32_t end)
{
	const Prefix *const nodes = scaling->nodes;
	const uint64_t weight = ratio_floor(scaling->ratio, scaling->sums[end] - scaling->sums[first]);
	Prefix *const root = &scaling->result.nodes[scaling->result.count++];

	host_poll_at(scaling->result.count);
	if (end - first == 1)
	{
		*root = nodes[first];
		root->weight = weight;
		return weight;
	}

	const uint32_t length = prefix_common(&nodes[first], &nodes[end - 1]);
	const bool has_node = nodes[first].is_collapsed && nodes[first].length == length;
	uint64_t placed = 0;

	for (uint32_t from = first + has_node, to; from < end; from = to)
	{
		to = branch_end(nodes, from, end, length);
		placed += scale_subtree(scaling, from, to);
	}
	*root = prefix_cut(&nodes[first], length);
	root->weight = has_node || weight - placed >= scaling->least ? weight - placed : 0;
	return placed + root->weight;
}

Trie
trie_scale(const Trie *trie, const Ratio *ratio, Arena *arena)
{
	uint64_t *const sums = ARENA_ZEROS(arena, uint64_t, (size_t) trie->count + 1);

	for (uint32_t i = 0; i < trie->count; i++)
		sums[i + 1] = sums[i] + trie->nodes[i].weight;

	const uint64_t total = ratio_ceiling(ratio, sums[trie->count]);
	Scaling scaling = {
		.nodes = trie->nodes,
		.sums = sums,
		.ratio = ratio,
		.least = total / max_u64(trie->count, 1) / SETTLING_SHARE,
		.result = {.nodes = ARENA_ARRAY(arena, Prefix, 2 * (size_t) trie->count), .count = 1}};
	Trie result = {.nodes = scaling.result.nodes};
	const uint64_t left = total - scale_subtree(&scaling, 0, trie->count);

	/* What is left includes the rounding of the total, so it goes where it is no lower bound. */
	result.nodes[0] = (Prefix){.is_collapsed = true, .weight = left};
	if (prefix_compare(&result.nodes[0], &result.nodes[1]) == 0)
	{
		result.nodes[0].weight += result.nodes[1].weight;
		result.nodes[1].weight = 0;
	}
	for (uint32_t i = 0; i < scaling.result.count; i++)
	{
		result.nodes[result.count] = result.nodes[i];
		result.count += result.nodes[i].weight > 0;
	}
	arena_free(sums);
	return result;
}
