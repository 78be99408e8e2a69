/*
 * toplist.h
 *		The names that HeavyGuardian, HeavyKeeper and DHS keep beside their filters.
 *
 * These three papers count keys under short fingerprints, a few bytes for each,
 * and let the light ones decay away.  That structure acts as a filter: only a
 * key that has grown there past the weakest name of its bucket is listed: it
 * gets a cell, and brings the filter's count along as its score.
 *
 * A cell counts exactly, so a listed key gives up its place in the filter and no
 * longer passes through it.  Fingerprints collide and counts decay, so no bound
 * rests on the filter: every row of an unlisted key also goes into the count-min array.
 */
#ifndef SKETCH_TOPLIST_H
#define SKETCH_TOPLIST_H

#include "algorithms/decay.h"

typedef struct TopList
{
	Cells cells;
	Decay decay;
	uint64_t *floors; /* for each bucket, at most its smallest score */
} TopList;

/* Counts a row in the filter.  Returns the key's count there, or 0 if it has none to trust. */
typedef uint64_t (*FilterCount)(TopList *list, const Row *row);

/* Frees the place that the row's key has in the filter, if any. */
typedef void (*FilterForget)(TopList *list, const Row *row);

static inline void
toplist_init(TopList *list, const Geometry *geometry, Arena *arena)
{
	cells_init(&list->cells, geometry, arena);
	decay_init(&list->decay, geometry, arena);
	list->floors = ARENA_ZEROS(arena, uint64_t, list->cells.bucket_count);
}

/* Is "count" above the weakest score in the row's bucket? */
static ALWAYS_INLINE bool
toplist_passes(TopList *list, const Row *row, uint64_t count)
{
	const uint32_t bucket = cells_bucket(&list->cells, row);

	if (LIKELY(count <= list->floors[bucket]))
		return false;
	list->floors[bucket] = cells_score(&list->cells, cells_weakest(&list->cells, bucket));
	return count > list->floors[bucket];
}

/*
 * The count to list a key with, given what the filter says and the key's bound.
 *
 * Decay cannot move a count of a few hundred, so in the papers a heavy key that
 * comes late may never get in, and with weights no key but the first does.  The
 * key's counter in the count-min array shows it even then, once the other keys' share is
 * taken off.  That share varies, so we take off half as much again as its mean.
 * With the mean alone, chance lists so many light keys that the filter has little
 * say, and its closer counts are lost; twice the mean measures a little worse.
 */
static ALWAYS_INLINE uint64_t
toplist_score(const TopList *list, const Row *row, uint64_t filtered, uint64_t bound)
{
	const uint64_t mean = countmin_mean(&list->cells.countmin);

	return clamp_u64(filtered, less_u64(bound, mean + mean / 2) + row->weight, bound + row->weight);
}

static ALWAYS_INLINE void
toplist_insert(TopList *list, const Row *rows, uint32_t count, FilterCount count_row,
			   FilterForget forget_key)
{
	Cells *const cells = &list->cells;

	cells_prefetch(cells, rows, count);
	for (const Row *row = rows; row < rows + count; row++)
	{
		const uint32_t cell = cells_find(cells, row);

		if (cell != NO_CELL)
		{
			cells_hit(cells, cell, row);
			continue;
		}

		const uint64_t bound = cells_bound(cells, row);
		const uint64_t score = toplist_score(list, row, count_row(list, row), bound);

		if (!toplist_passes(list, row, score))
		{
			cells_miss(cells, row);
			continue;
		}
		cells_admit(cells, cells_weakest(cells, cells_bucket(cells, row)), row, score, bound);
		forget_key(list, row);
	}
}

#endif
