/*
 * refusals.h
 *		Refusing what a measure cannot be or take, with what to write instead.
 */
#ifndef SKETCH_ROLLUP_REFUSALS_H
#define SKETCH_ROLLUP_REFUSALS_H

#include "rollup/measures/kind.h"

#pragma GCC visibility push(hidden)

/* The error "measure ... cannot use ...".  The hint may be NULL. */
extern void refuse_in_measure(const char *measure, const char *what, const char *hint)
	__attribute__((noreturn));

/* For an item of the select list that is not just an aggregate. */
extern void refuse_expression(const char *measure) __attribute__((noreturn));

/* For an aggregate of no kind.  "names" is a context for deparse_expression(), or NIL. */
extern void refuse_aggregate(const char *measure, const Aggref *call, List *names)
	__attribute__((noreturn));

/* Whether the results of an aggregate are known not to merge, so that hc_merged_by is no help. */
extern bool refusal_is_final(Oid aggregate);

/* "column" is the weight of a rollup that was made with "key", and otherwise NULL. */
extern void refuse_negative_weight(const RollupMeasure *measure, const char *column)
	__attribute__((noreturn));

/* An item of a select list, before its names are looked up. */
typedef struct WrittenMeasure
{
	const char *query;
	const Node *expression;
} WrittenMeasure;

/* An error context callback that explains why a WrittenMeasure matches no aggregate. */
extern void refusal_explain_call(void *context);

#pragma GCC visibility pop

#endif
