/*
 * merged.h
 *		Measures that run one aggregate on rows, and another on its results.
 */
#ifndef SKETCH_ROLLUP_MERGED_H
#define SKETCH_ROLLUP_MERGED_H

#include "rollup/measures/kind.h"

#pragma GCC visibility push(hidden)

extern const ScalarOps merged_ops;

/* For a kind's read(), once "merge" is set.  The first "ninputs" arguments may vary by row. */
extern void merged_read(RollupMeasure *measure, const Aggref *call, int ninputs);

/* The aggregate of that name and those arguments in the same extension as another. */
extern Oid merged_find_beside(Oid aggregate, const char *name, int nargs, const Oid *types);

/* For a kind's try_out(): aggregates a row twice, and merges the results. */
extern void merged_try(ScalarMeasure *scalar, const ScalarRow *row);

/*
 * The OIDs of the functions of a measure's two aggregates, but for those in C.  These are taken on
 * trust, since extensions often leave them marked as volatile, and no user could change that.
 */
extern List *merged_functions(const RollupMeasure *measure);

#pragma GCC visibility pop

#endif
