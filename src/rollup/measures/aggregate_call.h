/*
 * aggregate_call.h
 *		Running any plain aggregate over some rows, without a query.
 */
#ifndef SKETCH_ROLLUP_AGGREGATE_CALL_H
#define SKETCH_ROLLUP_AGGREGATE_CALL_H

#include "fmgr.h"
#include "nodes/pg_list.h"

#pragma GCC visibility push(hidden)

typedef struct AggregateCall AggregateCall;

/*
 * Checks that the current user may run the aggregate, and begins a group.  All is kept in the
 * current memory context, which the caller deletes after aggregate_finish().
 */
extern AggregateCall *aggregate_begin(Oid aggregate, int nargs, Oid *types, Oid result_type,
									  Oid collation);

/* A memory context for the next row's arguments, which aggregate_add() resets. */
extern MemoryContext aggregate_row_memory(const AggregateCall *call);
extern void aggregate_add(AggregateCall *call, const NullableDatum *arguments);
extern NullableDatum aggregate_finish(AggregateCall *call);

/* The OIDs of its transition function, and then of its final function if it has one. */
extern List *aggregate_functions(Oid aggregate);

#pragma GCC visibility pop

#endif
