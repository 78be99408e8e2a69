/*
 * support.c
 *		The planner's support function: costs and row counts that follow the size
 *		of a sketch, and what must be done about a key before the plan is made.
 *
 * One function serves every SQL function that names it, by two conventions of
 * their signatures.  The first argument is a sketch, its bytes, or the state of
 * an aggregate.  If the function takes a key, that is the second argument.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "pg/keys/key_call.h"
#include "pg/planner/size.h"

#define KEY_ARGUMENT 1

/*
 * The stored size from which a function costs its declared COST.  Decoding and
 * working on a sketch takes a simple operator's time or two for each byte, so
 * this is where the true cost passes the declared ones, which are held down.
 */
#define FULL_COST_BYTES 4096.0

/* What a call costs however small its sketch, in simple operators: a fifth of a microsecond. */
#define LEAST_COST 20.0

/* A row of an answer comes from a name or a count, and few of those take less. */
#define BYTES_PER_ROW 8.0

/* A copy, in the current memory context. */
static const FormData_pg_proc *
look_up_function(Oid function)
{
	HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	return (const FormData_pg_proc *) GETSTRUCT(tuple);
}

/* The function of exactly this signature in the extension's schema, where "neighbour" is. */
static Oid
find_beside(const FormData_pg_proc *neighbour, const char *name, const oidvector *types)
{
	const Oid function =
		GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						PointerGetDatum(types), ObjectIdGetDatum(neighbour->pronamespace));

	if (!OidIsValid(function))
		elog(ERROR, "function %s of the extension sketch is missing", name);
	return function;
}

static Oid
declared_key_type(const FormData_pg_proc *function)
{
	return function->pronargs > KEY_ARGUMENT ? function->proargtypes.values[KEY_ARGUMENT]
											 : InvalidOid;
}

/* ---- Costs ---- */

static double
call_bytes(PlannerInfo *root, const FormData_pg_proc *function, const Node *call)
{
	const List *const arguments = IsA(call, FuncExpr) ? ((const FuncExpr *) call)->args
								  : IsA(call, OpExpr) ? ((const OpExpr *) call)->args
													  : NIL;

	return estimate_sketch_bytes(root, arguments, function->proargtypes.values[0]);
}

/* The planner does not say for which aggregate it asks, so take the largest that it could be. */
static double
aggregated_bytes(PlannerInfo *root, const FormData_pg_proc *function)
{
	double largest = 0;
	const ListCell *cell;

	foreach (cell, root != NULL ? root->aggtransinfos : NIL)
	{
		const AggTransInfo *const aggregate = lfirst(cell);

		if (aggregate->args != NIL &&
			(aggregate->transfn_oid == function->oid || aggregate->combinefn_oid == function->oid))
		{
			const Oid type = exprType((Node *) linitial_node(TargetEntry, aggregate->args)->expr);
			const double bytes = estimate_sketch_bytes(root, aggregate->args, type);

			largest = Max(largest, bytes);
		}
	}
	return largest;
}

/* Returns false to leave the declared cost, which is too low to be worth scaling. */
static bool
estimate_cost(SupportRequestCost *request, const FormData_pg_proc *function)
{
	if (function->procost <= LEAST_COST)
		return false;

	const double bytes = request->node != NULL ? call_bytes(request->root, function, request->node)
											   : aggregated_bytes(request->root, function);
	const double cost = LEAST_COST + function->procost * bytes / FULL_COST_BYTES;

	request->startup = 0;
	request->per_tuple = Min(cost, function->procost) * cpu_operator_cost;
	return true;
}

static void
estimate_rows(SupportRequestRows *request, const FormData_pg_proc *function)
{
	const double rows = call_bytes(request->root, function, request->node) / BYTES_PER_ROW;

	request->rows = Min(rows, function->prorows);
}

/* ---- Keys ---- */

static bool
check_aggregates_walker(Node *node, void *transition)
{
	if (node == NULL)
		return false;
	if (IsA(node, Aggref) &&
		aggregate_has_transition(((Aggref *) node)->aggfnoid, *(const Oid *) transition))
		key_check_expression(linitial(((Aggref *) node)->args));
	return expression_tree_walker(node, check_aggregates_walker, transition);
}

/*
 * The executor checks keys too, but by then an implicit cast may be hidden.  The
 * planner computes hc_agg(c) and hc_agg(c::text) as one, and Citus writes every
 * cast out for its workers.  Here the query is still as the user wrote it.  The
 * request for the transition function's cost is the only one that an aggregate
 * gives rise to.
 */
static void
check_aggregates(const PlannerInfo *root, Oid transition)
{
	check_aggregates_walker((Node *) root->parse->targetList, &transition);
	check_aggregates_walker(root->parse->havingQual, &transition);
}

/* An anonymous row may hold anything. */
static bool
type_may_hold_enum(Oid type)
{
	bool found = false;

	type = getBaseType(type);
	if (type == RECORDOID || !type_is_rowtype(type))
		return type == RECORDOID || type_is_enum(type);

	TupleDesc descriptor = lookup_rowtype_tupdesc(type, -1);

	for (int i = 0; i < descriptor->natts && !found; i++)
	{
		const FormData_pg_attribute *const field = TupleDescAttr(descriptor, i);

		found = !field->attisdropped && type_may_hold_enum(field->atttypid);
	}
	ReleaseTupleDesc(descriptor);
	return found;
}

static bool
may_hold_enum(const Node *key)
{
	const ListCell *cell;

	if (!IsA(key, RowExpr))
		return type_may_hold_enum(exprType(key));
	foreach (cell, ((const RowExpr *) key)->args)
	{
		if (may_hold_enum(lfirst(cell)))
			return true;
	}
	return false;
}

static FuncExpr *
call_with_key(const FuncExpr *call, Oid function, Expr *key)
{
	FuncExpr *const copy = palloc(sizeof(FuncExpr));

	*copy = *call;
	copy->funcid = function;
	copy->args = list_copy(call->args);
	lfirst(list_nth_cell(copy->args, KEY_ARGUMENT)) = key;
	return copy;
}

/*
 * The key of an enum is its label, which can be renamed, so a call with one is
 * not immutable, and an index on it can go stale.  Refusing such an index would
 * keep dumps that have one from being restored.  Instead, pass the key in a
 * query through a stable function that returns it.  The call then matches no
 * index, and is computed with the labels of the day.
 */
static FuncExpr *
mark_labels(const FuncExpr *call, const FormData_pg_proc *function, Node *key)
{
	const Oid any = ANYELEMENTOID;
	const Oid marker = find_beside(function, "hc_current_labels", buildoidvector(&any, 1));

	if (IsA(key, FuncExpr) && ((const FuncExpr *) key)->funcid == marker)
		return NULL;
	return call_with_key(call, call->funcid,
						 (Expr *) makeFuncExpr(marker, exprType(key), list_make1(key), InvalidOid,
											   InvalidOid, COERCE_EXPLICIT_CALL));
}

/*
 * An index may have been made with either overload for a varchar column.  Both
 * become the one for text, so that a query matches it.
 */
static FuncExpr *
call_as_text(const FuncExpr *call, const FormData_pg_proc *function, Node *key)
{
	oidvector *const types = buildoidvector(function->proargtypes.values, function->pronargs);

	types->values[KEY_ARGUMENT] = TEXTOID;
	return call_with_key(call, find_beside(function, NameStr(function->proname), types),
						 (Expr *) applyRelabelType(key, TEXTOID, -1, exprCollation(key),
												   COERCE_EXPLICIT_CAST, -1, false));
}

static bool
calls_function_walker(Node *node, void *function)
{
	if (node == NULL)
		return false;
	if (IsA(node, FuncExpr) && ((const FuncExpr *) node)->funcid == *(const Oid *) function)
		return true;
	return expression_tree_walker(node, calls_function_walker, function);
}

/*
 * Must the call stay as it is, to be or to match that of an index?  The
 * expression of an index comes without a root, as does that of a generated
 * column whose immutability is being checked.  And the target of ON CONFLICT
 * must find its unique index.
 */
static bool
is_of_index(const PlannerInfo *root, Oid function)
{
	if (root == NULL || root->parse == NULL)
		return true;

	const OnConflictExpr *const conflict = root->parse->onConflict;

	return conflict != NULL && (calls_function_walker((Node *) conflict->arbiterElems, &function) ||
								calls_function_walker(conflict->arbiterWhere, &function));
}

static FuncExpr *
simplify(const SupportRequestSimplify *request, const FormData_pg_proc *function)
{
	const FuncExpr *const call = request->fcall;
	Node *const key = function->pronargs > KEY_ARGUMENT ? list_nth(call->args, KEY_ARGUMENT) : NULL;

	switch (declared_key_type(function))
	{
		case TEXTOID:
			key_check_expression(key);
			return NULL;
		case VARCHAROID:
			return call_as_text(call, function, key);
		case ANYELEMENTOID:
			if (!may_hold_enum(key) || is_of_index(request->root, call->funcid))
				return NULL;
			return mark_labels(call, function, key);
		default:
			return NULL;
	}
}

PG_FUNCTION_INFO_V1(hc_planner_support);
Datum
hc_planner_support(PG_FUNCTION_ARGS)
{
	Node *const node = (Node *) PG_GETARG_POINTER(0);

	if (IsA(node, SupportRequestSimplify))
	{
		const SupportRequestSimplify *const request = (SupportRequestSimplify *) node;

		PG_RETURN_POINTER(simplify(request, look_up_function(request->fcall->funcid)));
	}
	if (IsA(node, SupportRequestCost))
	{
		SupportRequestCost *const request = (SupportRequestCost *) node;
		const FormData_pg_proc *const function = look_up_function(request->funcid);

		if (request->node == NULL && request->root != NULL &&
			declared_key_type(function) == TEXTOID)
			check_aggregates(request->root, request->funcid);
		PG_RETURN_POINTER(estimate_cost(request, function) ? request : NULL);
	}
	if (IsA(node, SupportRequestRows) && ((SupportRequestRows *) node)->node != NULL)
	{
		SupportRequestRows *const request = (SupportRequestRows *) node;

		estimate_rows(request, look_up_function(request->funcid));
		PG_RETURN_POINTER(request);
	}
	PG_RETURN_POINTER(NULL);
}

/* See mark_labels(). */
PG_FUNCTION_INFO_V1(hc_current_labels);
Datum
hc_current_labels(PG_FUNCTION_ARGS)
{
	return PG_GETARG_DATUM(0);
}
