/*
 * layout.h
 *		How the inputs of a rollup's measures are laid out in a delta, each of them once.
 *
 * A row of a delta is one field after another.  The fields are the distinct inputs of the sketch
 * measures, in the order in which those first use them, each measure's filter before its
 * arguments.  The other measures need no field, since a delta has them already aggregated.
 */
#ifndef SKETCH_ROLLUP_LAYOUT_H
#define SKETCH_ROLLUP_LAYOUT_H

#include "core/summary/settings.h"
#include "rollup/rows/entry.h"
#include "rollup/measures/scalar.h"

#pragma GCC visibility push(hidden)

#define MAX_FIELDS (3 * ROLLUP_MAX_MEASURES)
#define NO_FIELD (-1)

typedef struct FieldLayout
{
	FieldForm form;
	Expr *expression;
} FieldLayout;

typedef struct MeasureLayout
{
	/* A sketch has these. */
	int filter;
	int argument;
	int second;
	Settings finalized; /* its template's */
	Settings working;	/* larger, for while rows may still come */

	/* Any other measure has this.  Its "ops" are NULL for a sketch. */
	ScalarMeasure scalar;
} MeasureLayout;

typedef struct Layout
{
	const Rollup *rollup;
	Grouping *grouping;
	int nfields;
	FieldLayout fields[MAX_FIELDS];
	MeasureLayout *measures;
} Layout;

extern Layout *layout_create(const Rollup *rollup);

#pragma GCC visibility pop

#endif
