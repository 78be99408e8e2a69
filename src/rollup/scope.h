/*
 * scope.h
 *		Conditions that confine a scan to the neighbourhood of some cells.
 *
 * A join with the cells would select the same rows, but only constants let the planner prune
 * partitions and weigh an index against reading the table once.
 */
#ifndef SKETCH_ROLLUP_SCOPE_H
#define SKETCH_ROLLUP_SCOPE_H

#include "rollup/job.h"

#pragma GCC visibility push(hidden)

/* From the first instant of one bucket to the last of another. */
typedef struct Span
{
	Datum first;
	Datum last;
} Span;

typedef struct Scope
{
	Oid time_type;
	int nspans; /* 0 if there are no cells */
	Span *spans;
	char *groups[ROLLUP_MAX_GROUPS]; /* an array of the only values that occur, or NULL */
} Scope;

/* "cells" is a subquery, in parentheses, with the columns of a cell. */
extern Scope scope_of_cells(const RollupJob *job, const char *cells);

/* The buckets from the one that holds "from" to the one that holds "to". */
extern Scope scope_of_times(const Rollup *rollup, Datum from, Datum to);

/* The condition for a relation with that alias; "column" is "at" or "bucket". */
extern char *scope_condition(const Scope *scope, const char *alias, const char *column);

#pragma GCC visibility pop

#endif
