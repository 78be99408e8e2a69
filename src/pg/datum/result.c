/*
 * result.c
 *		Returning records and sets of rows, and warning that they may fall short.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "funcapi.h"
#include "utils/inval.h"
#include "utils/portal.h"
#include "utils/syscache.h"
#include "utils/tuplestore.h"

#include "pg/datum/result.h"

/* Room for the widest row, which is hc_info's with 13. */
#define MAX_COLUMNS 16

/* The start of the client's message in which we last warned; 0 once that statement is over. */
static TimestampTz warned_at;

TupleDesc
result_descriptor(FunctionCallInfo fcinfo)
{
	TupleDesc descriptor;

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE ||
		descriptor->natts > MAX_COLUMNS)
		elog(ERROR, "return type must be a row type");
	return BlessTupleDesc(descriptor);
}

Datum
result_record(TupleDesc descriptor, const NullableDatum *columns)
{
	Datum values[MAX_COLUMNS];
	bool nulls[MAX_COLUMNS];

	for (int i = 0; i < descriptor->natts; i++)
	{
		values[i] = columns[i].value;
		nulls[i] = columns[i].isnull;
	}
	return HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls));
}

void
result_begin(FunctionCallInfo fcinfo)
{
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC | MAT_SRF_BLESS);
}

void
result_row_with_nulls(FunctionCallInfo fcinfo, Datum *columns, bool *nulls)
{
	const ReturnSetInfo *const set = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(set->setResult, set->setDesc, columns, nulls);
}

void
result_row(FunctionCallInfo fcinfo, Datum *columns)
{
	bool nulls[MAX_COLUMNS] = {false};

	result_row_with_nulls(fcinfo, columns, nulls);
}

static void
forget_warning(void *unused)
{
	(void) unused;
	warned_at = 0;
}

bool
result_should_warn(void)
{
	if (warned_at == GetCurrentStatementStartTimestamp())
		return false;
	warned_at = GetCurrentStatementStartTimestamp();

	/*
	 * One message may hold several statements, which take the unnamed portal in
	 * turn.  The active portal will not do: it may be a loop's, in a function.
	 */
	const PortalData *const portal = GetPortalByName("");

	if (portal != NULL)
	{
		MemoryContextCallback *const callback =
			MemoryContextAllocZero(portal->portalContext, sizeof(MemoryContextCallback));

		callback->func = forget_warning;
		MemoryContextRegisterResetCallback(portal->portalContext, callback);
	}
	return true;
}

/*
 * The planner replaces a call of an immutable function on constants by its
 * result, and a prepared statement then never calls it again.  That is wrong if
 * the call warns, or reads the label of an enum.  The function cannot be
 * declared stable, as indexes and generated columns use it.  So mark this
 * session's plans that mention it as stale, as if it had been altered: each
 * execution then plans, and calls it, anew.
 */
void
result_forbid_reuse(FunctionCallInfo fcinfo)
{
	const Node *const call = fcinfo->flinfo->fn_expr;
	const ListCell *cell;

	if (call == NULL || !IsA(call, FuncExpr))
		return;
	foreach (cell, ((const FuncExpr *) call)->args)
	{
		if (!IsA(lfirst(cell), Const))
			return;
	}
	CallSyscacheCallbacks(PROCOID,
						  GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(fcinfo->flinfo->fn_oid)));
}
