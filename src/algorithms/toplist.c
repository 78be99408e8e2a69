/*
 * toplist.c
 *		A min-heap of cells, with a hash index to find a key in it.
 */
#include "algorithms/toplist.h"

#define COUNTER_BITS 8

void
toplist_init(TopList *list, const Geometry *geometry, Arena *arena)
{
	const uint32_t size = geometry->cells;

	cells_init(&list->cells, size, geometry->counters, COUNTER_BITS, arena);
	cells_enable_scores(&list->cells);
	decay_init(&list->decay, geometry, arena);
	list->heap = ARENA_ARRAY(arena, HeapEntry, size);
	list->links = ARENA_ZEROS(arena, Link, (size_t) size + 1);
	list->chain_mask = (uint32_t) power_of_two_above(4 * (uint64_t) size) - 1;
	list->chains = ARENA_ZEROS(arena, uint32_t, (size_t) list->chain_mask + 1);
	for (uint32_t cell = 0; cell < size; cell++)
		list->heap[cell] = (HeapEntry){.cell = cell};
}

static uint32_t
index_hash(const Row *row)
{
	return (uint32_t) key_hash(row->key, host_secret);
}

/* Algorithm.find, for a state that starts with a TopList. */
uint32_t
toplist_find(const Cells *cells, const Row *row)
{
	return toplist_find_hashed((const TopList *) cells, row, index_hash(row));
}

/* Hashes rows for the index, and starts to fetch what they will touch. */
void
toplist_prepare(const TopList *list, const Row *rows, uint32_t count, uint32_t *hashes)
{
	for (uint32_t i = 0; i < count; i++)
	{
		hashes[i] = index_hash(&rows[i]);
		__builtin_prefetch(&list->chains[hashes[i] & list->chain_mask]);
	}
	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t link = list->chains[hashes[i] & list->chain_mask];
		const uint32_t cell = link - (link != 0);

		__builtin_prefetch(&list->links[link]);
		__builtin_prefetch(&list->cells.keys[cell]);
		__builtin_prefetch(&list->cells.counts[cell]);
	}
}

/* Moves the root to where its present score belongs. */
static void
sift_root(TopList *list)
{
	HeapEntry *const heap = list->heap;
	const uint32_t size = list->cells.size;
	const HeapEntry moving = {.score = cells_score(&list->cells, heap[0].cell),
							  .cell = heap[0].cell};
	uint32_t hole = 0;

	for (uint32_t child = 1; child < size; child = 2 * hole + 1)
	{
		child += child + 1 < size && heap[child + 1].score < heap[child].score;
		if (heap[child].score >= moving.score)
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = moving;
}

/* Scores only rise, so the root is the true minimum once its own is current. */
void
toplist_settle(TopList *list)
{
	while (list->heap[0].score != cells_score(&list->cells, list->heap[0].cell))
	{
		host_poll();
		sift_root(list);
	}
}

/* Gives the row's key the cell that toplist_least() has just spoken for. */
void
toplist_admit(TopList *list, const Row *row, uint32_t hash, uint64_t score)
{
	const uint32_t cell = list->heap[0].cell;
	uint32_t *const chain = &list->chains[hash & list->chain_mask];

	if (list->cells.counts[cell] > 0)
	{
		uint32_t *link = &list->chains[list->links[cell + 1].hash & list->chain_mask];

		while (*link != cell + 1)
			link = &list->links[*link].next;
		*link = list->links[cell + 1].next;
	}
	list->links[cell + 1] = (Link){.next = *chain, .hash = hash};
	*chain = cell + 1;
	cells_admit_scored(&list->cells, cell, row, score);
	sift_root(list);
}
