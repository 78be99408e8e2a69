/*
 * builder.h
 *		Computing the measures of an entry, or of a segment of one, from deltas and other segments.
 */
#ifndef SKETCH_ROLLUP_BUILDER_H
#define SKETCH_ROLLUP_BUILDER_H

#include "rollup/rows/delta.h"

#pragma GCC visibility push(hidden)

/* The size of a segment's sketches.  These numbers are stored. */
typedef enum Stage
{
	STAGE_WORKING = 0,	 /* larger than the template's, so that more rows can be added at no loss */
	STAGE_FINALIZED = 1, /* the template's */
	STAGE_LOSSY = 2,	 /* the template's, where that has left out some keys */
} Stage;

/* A value for each measure. */
typedef struct Measured
{
	NullableDatum *values;
	Stage stage;
} Measured;

typedef struct Builder Builder;

/*
 * It works in the memory context that is current now, until that is reset.  "wanted" marks the
 * measures to compute, or is NULL for all; the others come out NULL.
 */
extern Builder *builder_create(const Layout *layout, bool finalizes, const bool *wanted);

/* Has deltas add to just those measures, or to all for NULL.  Segments still add to any. */
extern void builder_limit_rows(Builder *builder, const bool *measures);

/* Neither keeps a pointer to its argument. */
extern void builder_add_delta(Builder *builder, const Delta *delta);
extern void builder_add_segment(Builder *builder, const Measured *segment);

extern Measured builder_finish(Builder *builder);

/*
 * Gives a delta the values and the condensed body of a builder that has had only rows.  They are in
 * the current memory context.
 */
extern void builder_condense(Builder *builder, Delta *delta);

/* A copy in the current memory context. */
extern Measured measured_copy(const Layout *layout, const Measured *measured);

#pragma GCC visibility pop

#endif
