/*
 * sorter.h
 *		Putting deltas in the order of their entries, on disk if memory runs short.
 *
 * The order is by groups, then by bucket, then as they were added.  Tiers nest, so in this order
 * the deltas of any entry of any tier follow each other.
 */
#ifndef SKETCH_ROLLUP_SORTER_H
#define SKETCH_ROLLUP_SORTER_H

#include "rollup/rows/delta.h"

#pragma GCC visibility push(hidden)

typedef struct Sorter Sorter;

extern Sorter *sorter_create(const Layout *layout);

/* A DeltaSink, whose context is the sorter. */
extern void sorter_add(const Delta *delta, void *context);

extern void sorter_sort(Sorter *sorter);

/* NULL after the last.  A delta lasts until the next call. */
extern const Delta *sorter_next(Sorter *sorter);

/* Remembers which delta comes next, and goes back to it. */
extern void sorter_mark(Sorter *sorter);
extern void sorter_rewind(Sorter *sorter);

extern void sorter_end(Sorter *sorter);

#pragma GCC visibility pop

#endif
