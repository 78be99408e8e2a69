/*
 * measures.h
 *		The aggregates that a rollup keeps for each entry.
 */
#ifndef SKETCH_ROLLUP_MEASURES_H
#define SKETCH_ROLLUP_MEASURES_H

#include "nodes/parsenodes.h"

#include "rollup/measures/kind.h"

#pragma GCC visibility push(hidden)

/* A refresh keeps one working state of some megabytes for each sketch measure of each tier. */
#define ROLLUP_MAX_MEASURES 64

/*
 * Checks such a list again, since anyone can write a definition, and returns an array of as many
 * measures.  It runs no SQL and nobody's functions.
 */
extern RollupMeasure *measures_read(const List *targets);

/* The call of an aggregate that an item of a select list is, perhaps in hc_merged_by; or NULL. */
extern Aggref *measure_call(const Expr *expression);

/* One measure of such a list. */
extern RollupMeasure measure_read(const TargetEntry *target);

/* The expressions that a measure evaluates for a row: its arguments and its filter. */
extern List *measure_inputs(const RollupMeasure *measure);

/* Whether two measures count the same thing, whatever their names and templates. */
extern bool measures_count_alike(const RollupMeasure *a, const RollupMeasure *b);

/* The kinds of the keys of a sketch measure, as kind.h writes them.  Refuses what is no key. */
extern char *measure_key_kind(const RollupMeasure *measure);
extern char *measure_other_kind(const RollupMeasure *measure); /* "" but for a spread */

/* The value of an expression that may stand as a template, or 0 for NULL. */
extern Datum template_evaluate(Expr *expression);

#pragma GCC visibility pop

#endif
