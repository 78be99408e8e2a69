/*
 * scalar.h
 *		What the measures that are no sketches have in common.
 */
#ifndef SKETCH_ROLLUP_SCALAR_H
#define SKETCH_ROLLUP_SCALAR_H

#include "rollup/measures/kind.h"

#pragma GCC visibility push(hidden)

extern void scalar_prepare(ScalarMeasure *scalar, const RollupMeasure *measure,
						   const struct Rollup *rollup, OwnerRunner run_as_owner);

/* Makes a datum the state's value: one that the state may free, or a copy of one. */
extern void scalar_replace(const ScalarMeasure *scalar, ScalarState *state, Datum datum);
extern void scalar_keep(const ScalarMeasure *scalar, ScalarState *state, Datum datum);

/* The finish() of a kind whose state is its result. */
extern NullableDatum scalar_as_it_is(ScalarMeasure *scalar, const ScalarState *state);

#pragma GCC visibility pop

#endif
