/*
 * bounds.h
 *		Whether a partition could hold the rows of one that is gone.
 *
 * A partition's bounds are kept as text, which outlives it and survives a dump.  There is a line
 * for each level from the source down: "T " if that level is by ranges of the rollup's time column
 * and otherwise "- ", and then the bound as SQL writes it.  A plain table has no lines.
 */
#ifndef SKETCH_ROLLUP_BOUNDS_H
#define SKETCH_ROLLUP_BOUNDS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* In rising order of closeness. */
typedef enum Overlap
{
	OVERLAP_NONE,	   /* no row fits both */
	OVERLAP_DEFAULT,   /* the later is a default partition, which has other rows in any case */
	OVERLAP_UNSURE,	   /* it may have taken the earlier one's place */
	OVERLAP_SUCCESSOR, /* it has */
} Overlap;

/* The file of a table, or InvalidOid if it has none or is gone. */
extern Oid relation_storage(Oid relation);

/* Whether a table is still in the source, with that file. */
extern bool bounds_is_current(const Rollup *rollup, Oid relation, Oid storage);

extern char *bounds_of(const Rollup *rollup, Oid relation);
extern bool bounds_have_default(const char *bounds);

/* "times_overlap" is about the rows that the two have had.  Bounds that are not known are NULL. */
extern Overlap bounds_overlap(const char *later, const char *earlier, bool times_overlap);

#pragma GCC visibility pop

#endif
