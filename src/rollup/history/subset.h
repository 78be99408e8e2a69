/*
 * subset.h
 *		Finding known rows among others, from nothing but their count and digest.
 */
#ifndef SKETCH_ROLLUP_SUBSET_H
#define SKETCH_ROLLUP_SUBSET_H

#include "rollup/storage/shares.h"

#pragma GCC visibility push(hidden)

/*
 * Whether some of the items, each of one row or more, add up to "target"; marks them in "chosen".
 * It can miss a subset, but one that it finds is no accident, as digests have 64 bits.
 */
extern bool subset_find(const RowSum *items, int count, RowSum target, bool *chosen);

#pragma GCC visibility pop

#endif
