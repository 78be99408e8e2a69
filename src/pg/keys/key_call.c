/*
 * key_call.c
 *		What the expression that computes a key says about it.
 *
 * A function receives a value and its type, and that is not always enough.  The
 * parser casts citext to text unasked, after which its keys would group by case.
 * A call has one collation, or none if its arguments disagree.  And a row that
 * is cast to text shows the padding of its char(n) fields, which is no part of
 * their keys.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "nodes/execnodes.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/datum/result.h"
#include "pg/keys/key_call.h"

/* Refuses a key of a nondeterministic collation, or that only an implicit cast made text. */
void
key_check_expression(const Node *argument)
{
	if (IsA(argument, TargetEntry))
		argument = (const Node *) ((const TargetEntry *) argument)->expr;
	key_check_collation(exprCollation(argument));
	if (IsA(argument, RelabelType) && exprType(argument) == TEXTOID)
	{
		const RelabelType *const cast = (const RelabelType *) argument;

		if (cast->relabelformat == COERCE_IMPLICIT_CAST)
			key_check_type(getBaseType(exprType((const Node *) cast->arg)));
	}
}

bool
aggregate_has_transition(Oid aggregate, Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(tuple))
		return false;

	const bool matches = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggtransfn == function;

	ReleaseSysCache(tuple);
	return matches;
}

/* A transition function has one argument more than its aggregate: the state. */
static void
check_expressions(FunctionCallInfo fcinfo, int argument)
{
	const Aggref *const aggref = AggGetAggref(fcinfo);
	const Node *const call = fcinfo->flinfo->fn_expr;

	if (aggref != NULL)
	{
		if (argument <= list_length(aggref->args))
			key_check_expression(list_nth(aggref->args, argument - 1));
	}
	else if (AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW)
	{
		const ListCell *cell;

		/* A window does not say which of its functions is calling. */
		foreach (cell, ((WindowAggState *) fcinfo->context)->funcs)
		{
			const WindowFunc *const function = ((WindowFuncExprState *) lfirst(cell))->wfunc;

			if (aggregate_has_transition(function->winfnoid, fcinfo->flinfo->fn_oid))
				key_check_expression(list_nth(function->args, argument - 1));
		}
	}
	else if (call != NULL && IsA(call, FuncExpr))
		key_check_expression(list_nth(((const FuncExpr *) call)->args, argument));
}

/* Appends what key_padded_fields() says of one value, which lies within "depth" rows. */
static void
append_padding(StringInfo fields, Node *value, int depth)
{
	const Oid type = getBaseType(exprType(value));
	const ListCell *cell;

	if (!type_is_rowtype(type) || depth == KIND_MAX_DEPTH)
	{
		appendStringInfoChar(fields, type == BPCHAROID ? FIELD_PADDED : FIELD_NOT_PADDED);
		return;
	}

	appendStringInfoChar(fields, KIND_ROW);
	if (type == RECORDOID && IsA(value, RowExpr))
	{
		foreach (cell, ((const RowExpr *) value)->args)
			append_padding(fields, lfirst(cell), depth + 1);
	}
	else
	{
		Node *const row = type == RECORDOID ? value : (Node *) makeNullConst(type, -1, InvalidOid);
		TupleDesc descriptor = get_expr_result_tupdesc(row, true);

		for (int i = 0; descriptor != NULL && i < descriptor->natts; i++)
		{
			const FormData_pg_attribute *const field = TupleDescAttr(descriptor, i);

			if (!field->attisdropped)
				append_padding(
					fields, (Node *) makeNullConst(field->atttypid, field->atttypmod, InvalidOid),
					depth + 1);
		}
	}
	appendStringInfoChar(fields, KIND_ROW_END);
}

/*
 * If the argument is a row cast to text, a string in the shape of the row's
 * kind, with FIELD_PADDED for each char(n) field.  Otherwise NULL.
 */
static const char *
key_padded_fields(const Node *call, int argument)
{
	StringInfoData fields;

	if (call == NULL || !IsA(call, FuncExpr) ||
		argument >= list_length(((const FuncExpr *) call)->args))
		return NULL;

	const Node *key = list_nth(((const FuncExpr *) call)->args, argument);

	while (IsA(key, RelabelType))
		key = (const Node *) ((const RelabelType *) key)->arg;
	if (!IsA(key, CoerceViaIO))
		return NULL;
	initStringInfo(&fields);
	append_padding(&fields, (Node *) ((const CoerceViaIO *) key)->arg, 0);
	return fields.data[0] == KIND_ROW ? fields.data : NULL;
}

/* Might the planner keep a result that renaming a label of an enum would change? */
static bool
is_constant_with_labels(FunctionCallInfo fcinfo, int argument, KeyCodec *codec)
{
	if (PG_ARGISNULL(argument) || !get_fn_expr_arg_stable(fcinfo->flinfo, argument) ||
		AggCheckCallContext(fcinfo, NULL))
		return false;
	if (codec->row != NULL)
		key_encode(codec, PG_GETARG_DATUM(argument));
	return strchr(key_codec_kind(codec), KIND_ENUM) != NULL;
}

KeyCodec *
key_codec_for_argument(FunctionCallInfo fcinfo, int argument)
{
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, argument);

	/* Citus calls transition functions without an expression, but only concrete ones. */
	if (!OidIsValid(type))
	{
		Oid *declared;
		int count;

		get_func_signature(fcinfo->flinfo->fn_oid, &declared, &count);
		type = declared[argument];
	}
	check_expressions(fcinfo, argument);

	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	KeyCodec *const codec = key_codec_create(type, PG_GET_COLLATION());

	codec->padded_fields = key_padded_fields(fcinfo->flinfo->fn_expr, argument);
	MemoryContextSwitchTo(caller);
	if (is_constant_with_labels(fcinfo, argument, codec))
		result_forbid_reuse(fcinfo);
	return codec;
}
