/*
 * caller.c
 *		Who has called a transition function, and where its result may go.
 *
 * Users can build aggregates of their own from our support functions and
 * theirs.  A function that gets a read-write pointer to an expanded object owns
 * the object, and PL/pgSQL does move or free it.  Our states cannot bear that
 * (see state.c), so we need to know every place where the pointer can end up.
 * This file lists the callers of which we do.  Any other is not trusted.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "executor/nodeAgg.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/aggregate/caller.h"

/*
 * A window gives the state back to the transition function, and a read-only
 * pointer to the final function.  But a moving aggregate's inverse function
 * gets the read-write one.  Moving aggregates are those with a memory context
 * of their own.  The executor supplies fn_expr, and a wrapper does not.
 */
static bool
window_keeps_state_private(FunctionCallInfo fcinfo)
{
	const WindowAggState *const window = (WindowAggState *) fcinfo->context;

	return fcinfo->flinfo->fn_expr != NULL && window->curaggcontext == window->aggcontext;
}

/* Citus runs an aggregate inside one of its own, whose first argument is the inner one's OID. */
static Oid
wrapped_aggregate(const Aggref *wrapper)
{
	const Expr *const first =
		wrapper->args == NIL ? NULL : linitial_node(TargetEntry, wrapper->args)->expr;

	if (first == NULL || !IsA(first, Const))
		return InvalidOid;

	const Const *const constant = (const Const *) first;

	return constant->consttype == OIDOID && !constant->constisnull
			   ? DatumGetObjectId(constant->constvalue)
			   : InvalidOid;
}

/*
 * On a shard, Citus only writes the state out.  On the coordinator it runs the
 * combine function, and hands the result as it is to the final function.
 */
static bool
wrapper_keeps_state_private(FunctionCallInfo fcinfo, PGFunction final)
{
	const Oid inner = wrapped_aggregate(AggGetAggref(fcinfo));
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(inner));
	FmgrInfo final_info;

	if (!HeapTupleIsValid(tuple))
		return false;

	const FormData_pg_aggregate *const aggregate = (Form_pg_aggregate) GETSTRUCT(tuple);
	const bool is_combining = aggregate->aggcombinefn == fcinfo->flinfo->fn_oid;
	const Oid final_oid = aggregate->aggfinalfn;

	ReleaseSysCache(tuple);
	if (!is_combining)
		return true;
	if (!OidIsValid(final_oid))
		return false;
	fmgr_info(final_oid, &final_info);
	return final_info.fn_addr == final;
}

bool
caller_keeps_state_private(FunctionCallInfo fcinfo, PGFunction final)
{
	const bool in_window = IsA(fcinfo->context, WindowAggState);

	/* An Agg node shows the state to other functions through a read-only pointer alone. */
	if (!in_window && ((AggState *) fcinfo->context)->curpertrans->transfn_fcinfo == fcinfo)
		return true;

	/* Only C functions can take "internal", and only a superuser can put them in an aggregate. */
	if (get_func_rettype(fcinfo->flinfo->fn_oid) == INTERNALOID)
		return true;

	return in_window ? window_keeps_state_private(fcinfo)
					 : wrapper_keeps_state_private(fcinfo, final);
}
