/*
 * result.h
 *		Returning records and sets of rows, and warning that they may fall short.
 */
#ifndef SKETCH_PG_RESULT_H
#define SKETCH_PG_RESULT_H

#include "access/tupdesc.h"

#include "pg/datum/value.h"

#pragma GCC visibility push(hidden)

/* The function's OUT parameters, in the current memory context. */
extern TupleDesc result_descriptor(FunctionCallInfo fcinfo);
extern Datum result_record(TupleDesc descriptor, const NullableDatum *columns);

/* A set-returning function calls result_begin() once, and result_row() for each row. */
extern void result_begin(FunctionCallInfo fcinfo);
extern void result_row(FunctionCallInfo fcinfo, Datum *columns);
extern void result_row_with_nulls(FunctionCallInfo fcinfo, Datum *columns, bool *nulls);

/* True the first time that a statement asks.  Each parallel worker has a first time of its own. */
extern bool result_should_warn(void);

/* Keeps a prepared statement from holding on to the result of this call. */
extern void result_forbid_reuse(FunctionCallInfo fcinfo);

#pragma GCC visibility pop

static inline Datum
count_datum(uint64 count)
{
	return Int64GetDatum((int64) count);
}

#endif
