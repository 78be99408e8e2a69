/*
 * sort.h
 *		Sorting and selection.
 *
 * All of it is stable, so it gives the same order everywhere; has no bad case
 * that chosen keys could reach; and can be cancelled.  qsort() is none of these.
 */
#ifndef SKETCH_SORT_H
#define SKETCH_SORT_H

#include "base/key.h"

typedef struct Ranked
{
	uint64_t rank;
	uint64_t item; /* the caller's */
} Ranked;

/* Sorts by rising rank. */
extern void sort_ranked(Ranked *items, size_t count, Arena *scratch);

/* Sorts pointers to keys (or to structs that start with one) by key_compare(). */
extern void sort_keys(const Key **keys, size_t count, Arena *scratch);

/* The value that would be at "index" if "values" were sorted.  Overwrites them. */
extern uint64_t select_nth(uint64_t *values, size_t count, size_t index);

/*
 * Marks the "wanted" items of largest rank; "item" holds the hash of each.
 * Ties go by hash, so that different sketches favour the same keys.
 */
extern bool *select_largest(const Ranked *items, size_t count, size_t wanted, Arena *scratch);

#endif
