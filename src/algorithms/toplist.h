/*
 * toplist.h
 *		The list of the highest-scoring keys that HeavyKeeper and DHS keep
 *		beside their arrays, which hold no keys.
 */
#ifndef SKETCH_TOPLIST_H
#define SKETCH_TOPLIST_H

#include "algorithms/decay.h"

/* A cell in the min-heap.  Hits do not sift it, so its score may lag behind. */
typedef struct HeapEntry
{
	uint64_t score;
	uint32_t cell;
} HeapEntry;

/*
 * A cell in the index, numbered from 1.  Link 0 ends a chain, and can be read
 * like any other: whether a chain is empty is too hard to predict to branch on.
 */
typedef struct Link
{
	uint32_t next;
	uint32_t hash;
} Link;

typedef struct TopList
{
	Cells cells;
	Decay decay;
	HeapEntry *heap;
	Link *links;
	uint32_t *chains;
	uint32_t chain_mask;
} TopList;

extern void toplist_init(TopList *list, const Geometry *geometry, Arena *arena);
extern uint32_t toplist_find(const Cells *cells, const Row *row);
extern void toplist_prepare(const TopList *list, const Row *rows, uint32_t count, uint32_t *hashes);
extern void toplist_settle(TopList *list);
extern void toplist_admit(TopList *list, const Row *row, uint32_t hash, uint64_t score);

/* Rows whose index hashes toplist_prepare() is asked for at one time. */
#define TOPLIST_BATCH 64

static inline uint32_t
toplist_find_hashed(const TopList *list, const Row *row, uint32_t hash)
{
	uint32_t link = list->chains[hash & list->chain_mask];

	do
	{
		if (list->links[link].hash == hash && link != 0 &&
			key_equal(list->cells.keys[link - 1], row->key))
			return link - 1;
		link = list->links[link].next;
	} while (UNLIKELY(link != 0));
	return NO_CELL;
}

/* The smallest score in the list; 0 while it has room. */
static inline uint64_t
toplist_least(TopList *list)
{
	if (UNLIKELY(list->heap[0].score != cells_score(&list->cells, list->heap[0].cell)))
		toplist_settle(list);
	return list->heap[0].score;
}

/*
 * Runs an algorithm over rows.  "count_row" counts a row in the algorithm's
 * arrays and returns the key's size if they vouch for it, else 0.  A key that
 * is not listed replaces the weakest one when that size exceeds "least".
 */
static ALWAYS_INLINE void
toplist_insert(TopList *list, const Row *rows, uint32_t count,
			   uint64_t (*count_row)(TopList *list, const Row *row, bool listed, uint64_t least))
{
	uint32_t hashes[TOPLIST_BATCH];

	for (uint32_t i = 0; i < count; i++)
	{
		if (i % TOPLIST_BATCH == 0)
			toplist_prepare(list, &rows[i], (uint32_t) min_u64(count - i, TOPLIST_BATCH), hashes);

		const Row *const row = &rows[i];
		const uint32_t hash = hashes[i % TOPLIST_BATCH];
		const uint32_t cell = toplist_find_hashed(list, row, hash);

		if (cell != NO_CELL)
		{
			count_row(list, row, true, 0);
			cells_hit(&list->cells, cell, row);
			continue;
		}

		const uint64_t least = toplist_least(list);
		uint64_t size = count_row(list, row, false, least);

		if (size <= least)
			size =
				least == 0 ? row->weight : decay_overrule(&list->decay, &list->cells, row, least);
		if (size > least)
			toplist_admit(list, row, hash, size);
		else
			cells_miss(&list->cells, row);
	}
}

#endif
