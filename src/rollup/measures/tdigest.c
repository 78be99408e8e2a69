/*
 * tdigest.c
 *		The measure tdigest, of the extension of that name, from which percentiles are read.
 *
 * Its forms are tdigest(value, compression), tdigest(value, count, compression) and
 * tdigest(digest).  The last also merges the results of all three.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/makefuncs.h"
#include "utils/fmgrprotos.h"

#include "pg/catalog/extension.h"
#include "rollup/measures/merged.h"

/* A digest multiplies values by counts of up to 2^63, and infinities of both signs add up to NaN.
 */
#define MAX_VALUE 1e280

static void
read_call(RollupMeasure *measure, const Aggref *call)
{
	measure->merge = merged_find_beside(call->aggfnoid, "tdigest", 1, &measure->type);
	merged_read(measure, call, Max(list_length(call->args) - 1, 1));
}

/* The extension checks the compression when it gets its first value. */
static void
try_out(ScalarMeasure *scalar)
{
	const ScalarRow row = {true, {{.value = Float8GetDatum(1)}, {.value = Int64GetDatum(1)}}};

	if (scalar->measure->aggregate != scalar->measure->merge)
		merged_try(scalar, &row);
}

/*
 * A digest is kept sorted, and a NaN upsets the sorting.  Release 1.4.0 of the extension takes one
 * all the same, and then loops for ever where no cancel can reach it.
 */
static void
check_value(double value)
{
	if (!(fabs(value) <= MAX_VALUE))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("a value of tdigest in a rollup cannot be %g", value),
			 errhint(
				 "Leave such rows out of the measure with FILTER (WHERE abs(value) < 1e280).")));
}

PG_FUNCTION_INFO_V1(hc_rollup_digest_value);
Datum
hc_rollup_digest_value(PG_FUNCTION_ARGS)
{
	check_value(PG_GETARG_FLOAT8(0));
	PG_RETURN_DATUM(PG_GETARG_DATUM(0));
}

static void
guard(Aggref *call)
{
	TargetEntry *value = linitial(call->args);
	const char *name = psprintf("%s.hc_rollup_digest_value(float8)", extension_schema());

	if (list_length(call->args) == 1)
		return;
	value->expr = (Expr *) makeFuncExpr(
		DatumGetObjectId(DirectFunctionCall1(regprocedurein, CStringGetDatum(name))), FLOAT8OID,
		list_make1(value->expr), InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

static void
check_row(const RollupMeasure *measure, const NullableDatum *inputs)
{
	if (measure->aggregate == measure->merge || inputs[0].isnull)
		return;
	check_value(DatumGetFloat8(inputs[0].value));
	if (measure->second != NULL && !inputs[1].isnull && DatumGetInt64(inputs[1].value) <= 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the count of measure \"%s\" must be positive", measure->name),
						errhint("Leave such rows out of it with FILTER (WHERE count > 0).")));
}

const MeasureKind tdigest_measure = {
	"tdigest",
	.scalar = &merged_ops,
	.extension = "tdigest",
	.read = read_call,
	.try_out = try_out,
	.check_row = check_row,
	.guard = guard,
	.merges_across_parameters = true,
};
