/*
 * aggregate_call.c
 *		Running any plain aggregate over some rows, without a query.
 *
 * A rollup aggregates a few rows at a time, once for each delta and each entry, and starting a
 * query for each would cost more than the aggregate itself.  So this calls the transition and the
 * final function directly, by the rules that CREATE AGGREGATE gives for strict functions and NULLs.
 *
 * Functions in C ask their caller for the memory in which to keep their state, and refuse one that
 * is neither an Agg nor a WindowAgg node.  Of a WindowAgg, the server's support functions read
 * nothing but that memory context, so an otherwise empty one stands in for the caller.  Any
 * aggregate that works with OVER () thus works here.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "parser/parse_agg.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/expandeddatum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "rollup/measures/aggregate_call.h"

struct AggregateCall
{
	int nargs;
	Oid collation;
	WindowAggState caller;
	MemoryContext row_memory;

	FmgrInfo transition;
	FmgrInfo final; /* its fn_oid is InvalidOid if there is none */
	int final_nargs;
	FunctionCallInfo fcinfo; /* with room for either function */

	NullableDatum state;
	bool awaits_first; /* a strict function without an initial state starts from the first input */
	int16 state_length;
	bool state_by_value;
};

static HeapTuple
find_aggregate(Oid aggregate)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
	return tuple;
}

List *
aggregate_functions(Oid aggregate)
{
	HeapTuple tuple = find_aggregate(aggregate);
	const FormData_pg_aggregate *form = (Form_pg_aggregate) GETSTRUCT(tuple);
	List *functions = list_make1_oid(form->aggtransfn);

	if (OidIsValid(form->aggfinalfn))
		functions = lappend_oid(functions, form->aggfinalfn);
	ReleaseSysCache(tuple);
	return functions;
}

static Oid
owner_of_function(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);

	const Oid owner = ((Form_pg_proc) GETSTRUCT(tuple))->proowner;

	ReleaseSysCache(tuple);
	return owner;
}

static void
check_may_execute(Oid role, Oid function)
{
	if (!DatumGetBool(DirectFunctionCall3(has_function_privilege_id_id, ObjectIdGetDatum(role),
										  ObjectIdGetDatum(function),
										  CStringGetTextDatum("EXECUTE"))))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied for function %s", get_func_name(function))));
	InvokeFunctionExecuteHook(function);
}

/* As in a query, it is the aggregate's owner who needs the right to its functions. */
static void
load_function(FmgrInfo *info, Oid function, Oid aggregate, Expr *expression)
{
	check_may_execute(owner_of_function(aggregate), function);
	fmgr_info(function, info);
	fmgr_info_set_expr((Node *) expression, info);
}

static NullableDatum
initial_state(HeapTuple aggregate, Oid type)
{
	NullableDatum state = {0};
	const Datum written =
		SysCacheGetAttr(AGGFNOID, aggregate, Anum_pg_aggregate_agginitval, &state.isnull);
	Oid input;
	Oid parameter;

	if (state.isnull)
		return state;
	getTypeInputInfo(type, &input, &parameter);
	state.value = OidInputFunctionCall(input, TextDatumGetCString(written), parameter, -1);
	return state;
}

AggregateCall *
aggregate_begin(Oid aggregate, int nargs, Oid *types, Oid result_type, Oid collation)
{
	check_may_execute(GetUserId(), aggregate);

	AggregateCall *call = palloc0(sizeof(AggregateCall));
	HeapTuple tuple = find_aggregate(aggregate);
	const FormData_pg_aggregate *form = (Form_pg_aggregate) GETSTRUCT(tuple);
	const Oid state_type = resolve_aggregate_transtype(aggregate, form->aggtranstype, types, nargs);
	Expr *expression;

	call->nargs = nargs;
	call->collation = collation;
	NodeSetTag(&call->caller, T_WindowAggState);
	call->caller.curaggcontext = CurrentMemoryContext;
	call->row_memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup aggregate row", ALLOCSET_DEFAULT_SIZES);
	call->fcinfo = palloc0(SizeForFunctionCallInfo(1 + nargs));

	build_aggregate_transfn_expr(types, nargs, 0, false, state_type, collation, form->aggtransfn,
								 InvalidOid, &expression, NULL);
	load_function(&call->transition, form->aggtransfn, aggregate, expression);
	if (OidIsValid(form->aggfinalfn))
	{
		call->final_nargs = form->aggfinalextra ? 1 + nargs : 1;
		build_aggregate_finalfn_expr(types, call->final_nargs, state_type, result_type, collation,
									 form->aggfinalfn, &expression);
		load_function(&call->final, form->aggfinalfn, aggregate, expression);
	}

	get_typlenbyval(state_type, &call->state_length, &call->state_by_value);
	call->state = initial_state(tuple, state_type);
	call->awaits_first = call->state.isnull && call->transition.fn_strict;
	ReleaseSysCache(tuple);

	/* ALTER FUNCTION can make a function strict after CREATE AGGREGATE has checked this. */
	if (call->awaits_first && (nargs == 0 || !IsBinaryCoercible(types[0], state_type)))
		ereport(ERROR, (errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
						errmsg("aggregate %s needs an initial state, or one of its input's type",
							   get_func_name(aggregate))));
	return call;
}

MemoryContext
aggregate_row_memory(const AggregateCall *call)
{
	return call->row_memory;
}

/* Calls a function with the state, and with the further arguments that "fcinfo" has. */
static NullableDatum
invoke(AggregateCall *call, FmgrInfo *function, int nargs)
{
	FunctionCallInfo fcinfo = call->fcinfo;

	InitFunctionCallInfoData(*fcinfo, function, nargs, call->collation, (Node *) &call->caller,
							 NULL);
	fcinfo->args[0] = call->state;

	const Datum result = FunctionCallInvoke(fcinfo);

	return (NullableDatum){result, fcinfo->isnull};
}

/* A new state may lie in the row's memory, or point into the old one. */
static void
keep_state(AggregateCall *call, NullableDatum state)
{
	const NullableDatum old = call->state;

	call->state = state;
	if (call->state_by_value || (!old.isnull && !state.isnull && old.value == state.value))
		return;

	MemoryContext memory = call->caller.curaggcontext;
	MemoryContext outer = MemoryContextSwitchTo(memory);

	if (!state.isnull &&
		!(DatumIsReadWriteExpandedObject(state.value, false, call->state_length) &&
		  MemoryContextGetParent(DatumGetEOHP(state.value)->eoh_context) == memory))
		call->state.value = datumCopy(state.value, false, call->state_length);
	MemoryContextSwitchTo(outer);

	if (DatumIsReadWriteExpandedObject(old.value, old.isnull, call->state_length))
		DeleteExpandedObject(old.value);
	else if (!old.isnull)
		pfree(DatumGetPointer(old.value));
}

static bool
has_null(const NullableDatum *arguments, int count)
{
	for (int i = 0; i < count; i++)
	{
		if (arguments[i].isnull)
			return true;
	}
	return false;
}

static void
advance(AggregateCall *call, const NullableDatum *arguments)
{
	if (call->transition.fn_strict && has_null(arguments, call->nargs))
		return;
	if (call->awaits_first)
	{
		call->awaits_first = false;
		keep_state(call, arguments[0]);
	}
	else if (!call->transition.fn_strict || !call->state.isnull)
	{
		memcpy(&call->fcinfo->args[1], arguments, call->nargs * sizeof(NullableDatum));
		keep_state(call, invoke(call, &call->transition, 1 + call->nargs));
	}
}

void
aggregate_add(AggregateCall *call, const NullableDatum *arguments)
{
	MemoryContext outer = MemoryContextSwitchTo(call->row_memory);

	CHECK_FOR_INTERRUPTS();
	advance(call, arguments);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(call->row_memory);
}

NullableDatum
aggregate_finish(AggregateCall *call)
{
	if (!OidIsValid(call->final.fn_oid))
		return call->state;
	if (call->final.fn_strict && (call->state.isnull || call->final_nargs > 1))
		return (NullableDatum){.isnull = true};
	for (int i = 1; i < call->final_nargs; i++)
		call->fcinfo->args[i] = (NullableDatum){.isnull = true};
	return invoke(call, &call->final, call->final_nargs);
}
