/*
 * filter.h
 *		Conditions, applied to the rows of a page.
 *
 * The clauses are applied in the planner's order, each to all the rows that the earlier ones have
 * left.  So a clause sees the same rows as in an ordinary scan, which row-level security and
 * security barriers rely on.  Only the order of the calls differs, and therefore no clause may be
 * volatile.
 *
 * Most clauses go through the executor's interpreter.  The exception is the commonest kind in a
 * table of events: a comparison of an integer, date or timestamp column with something that is
 * the same for every row, as in "at >= now() - interval '1 day'".  That bound is computed once,
 * as it is for an index scan, and the comparison is a loop over integers.
 */
#ifndef SKETCH_PG_SCAN_FILTER_H
#define SKETCH_PG_SCAN_FILTER_H

#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "utils/memutils.h"

#include "pg/scan/page_rows.h"

typedef struct Filter Filter;

#pragma GCC visibility push(hidden)

/* The clauses are in terms of the node's scan slot, which is virtual.  Returns NULL for none. */
extern Filter *filter_create(const List *clauses, ScanState *node);

/*
 * Removes the rows that fail.  "selection" is the page's own, or a copy that was made once all
 * columns had been read.
 */
extern void filter_apply(Filter *filter, PageRows *page, Selection *selection);

/* Forgets the bounds, whose parameters may have changed. */
extern void filter_rescan(Filter *filter);

/* The column that an expression is, but for a cast that changes no bytes; or NULL. */
extern const Var *plain_column(const Expr *expression);

#pragma GCC visibility pop

/* What is due after a row's expressions have run.  Most of them allocate nothing. */
static inline void
finish_row(ExprContext *context)
{
	MemoryContext memory = context->ecxt_per_tuple_memory;

	/* An expanded object, such as the result of array || element, is in a child context. */
	if (!memory->isReset || memory->firstchild != NULL)
		MemoryContextReset(memory);
	CHECK_FOR_INTERRUPTS();
}

#endif
