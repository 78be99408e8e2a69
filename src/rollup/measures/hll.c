/*
 * hll.c
 *		The measures hll_add_agg and hll_union_agg, of the extension hll.
 *
 * Two values of hll merge only if they were made with the same four parameters.  One that differed
 * would get into the queue, and then fail every refresh.  So all four are fixed in the definition.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "rollup/measures/merged.h"
#include "rollup/measures/refusals.h"

/* log2m, regwidth, expthresh and sparseon, with the defaults that the extension documents. */
static const struct
{
	Oid type;
	int value;
} parameters[] = {{INT4OID, 11}, {INT4OID, 5}, {INT8OID, -1}, {INT4OID, 1}};

static Const *
default_of(int parameter)
{
	const int value = parameters[parameter].value;

	if (parameters[parameter].type == INT8OID)
		return makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(value), false,
						 FLOAT8PASSBYVAL);
	return makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false, true);
}

/* A parameter that is left out would be what each writer has last given to hll_set_defaults(). */
static void
complete(Aggref *call)
{
	Oid types[1 + lengthof(parameters)] = {linitial_oid(call->aggargtypes)};

	for (int i = 0; i < (int) lengthof(parameters); i++)
	{
		types[1 + i] = parameters[i].type;
		if (1 + i < list_length(call->args))
			continue;
		call->args = lappend(
			call->args, makeTargetEntry((Expr *) default_of(i), (AttrNumber) (2 + i), NULL, false));
		call->aggargtypes = lappend_oid(call->aggargtypes, parameters[i].type);
	}
	call->aggfnoid = merged_find_beside(call->aggfnoid, "hll_add_agg", lengthof(types), types);
}

static void
read_add(RollupMeasure *measure, const Aggref *call)
{
	measure->merge = merged_find_beside(call->aggfnoid, "hll_union_agg", 1, &measure->type);
	merged_read(measure, call, 1);
}

/* The extension checks the parameters when it gets its first hash, which is 8 bytes by value. */
static void
try_out(ScalarMeasure *scalar)
{
	merged_try(scalar, &(ScalarRow){true, {{.value = Int64GetDatum(1)}}});
}

/* The type's modifier is its four parameters. */
static void
read_union(RollupMeasure *measure, const Aggref *call)
{
	measure->merge = call->aggfnoid;
	measure->input_typmod = exprTypmod((Node *) measure->argument);
	if (measure->input_typmod < 0)
		refuse_in_measure(
			measure->name, "values of hll with any parameters",
			"Cast the argument to those that it was made with, as in visitors::hll(11, 5).");
}

const MeasureKind hll_add_measure = {
	"hll_add_agg",		  .scalar = &merged_ops, .extension = "hll",
	.complete = complete, .read = read_add,		 .try_out = try_out,
};
const MeasureKind hll_union_measure = {"hll_union_agg", .scalar = &merged_ops, .extension = "hll",
									   .read = read_union};
