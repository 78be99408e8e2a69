/*
 * evaluator.h
 *		Evaluating the expressions of a rollup's measures on one row, with the owner's rights.
 */
#ifndef SKETCH_ROLLUP_EVALUATOR_H
#define SKETCH_ROLLUP_EVALUATOR_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

typedef struct Evaluator Evaluator;

extern Evaluator *evaluator_create(const Rollup *rollup);

/* The number by which to ask for an expression.  Equal expressions get the same. */
extern int evaluator_add(Evaluator *evaluator, Expr *expression);

/* Calls "work" with the row in place.  The values are those of the rollup's "columns". */
extern void evaluator_run(Evaluator *evaluator, const Datum *values, const bool *nulls,
						  void (*work)(void *context), void *context);

/* For "work" to call.  Each expression is evaluated at most once, in the current context. */
extern NullableDatum evaluator_value(Evaluator *evaluator, int number);

/* The OwnerRunner of kind.h, for the functions of an aggregate.  They may write nothing. */
extern void evaluator_run_aggregate(const Rollup *rollup, void (*work)(void *context),
									void *context);

/* Raises an error within such an aggregate, whose rows must stay as they are until it returns. */
extern void evaluator_check_no_aggregate(void);

/* The place of a column of the source among the rollup's "columns". */
extern int column_position(const Rollup *rollup, AttrNumber number);

#pragma GCC visibility pop

#endif
