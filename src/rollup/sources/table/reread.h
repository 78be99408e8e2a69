/*
 * reread.h
 *		Reading a whole table again, after the meaning of a rollup's stored digests has changed.
 */
#ifndef SKETCH_ROLLUP_REREAD_H
#define SKETCH_ROLLUP_REREAD_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

/* The refill() of SourceKind. */
extern void table_refill_measures(RefreshContext *refresh, const bool *is_new);

/* Assigns the rows that format 1 counted to the partitions that have them, or else to history. */
extern void table_adopt_format1(const Rollup *rollup);

#pragma GCC visibility pop

#endif
