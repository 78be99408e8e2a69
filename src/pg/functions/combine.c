/*
 * combine.c
 *		Functions from sketches to a sketch: hc_union, hc_add and hc_resize.
 */
#include "postgres.h"

#include "core/accumulate/add_row.h"
#include "core/accumulate/accumulator.h"
#include "pg/functions/arguments.h"
#include "pg/aggregate/state.h"
#include "pg/keys/item_parse.h"
#include "pg/keys/key_call.h"

static Datum
finalized(Accumulator *accumulator)
{
	const Summary summary = accumulator_finalize(accumulator, false, current_arena());

	return PointerGetDatum(value_encode(&summary));
}

static Datum
argument_or_null(FunctionCallInfo fcinfo, int argument)
{
	fcinfo->isnull = PG_ARGISNULL(argument);
	return PG_GETARG_DATUM(argument);
}

PG_FUNCTION_INFO_V1(hc_union);
Datum
hc_union(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		return argument_or_null(fcinfo, PG_ARGISNULL(0) ? 1 : 0);

	const Summary a = value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);
	const Summary b = value_decode(PG_GETARG_DATUM(1), EXTENT_WHOLE);
	const Shape shape = shape_union(&a.shape, &b.shape, current_arena());
	Accumulator accumulator;

	accumulator_init(&accumulator, &shape, current_arena());
	accumulator_merge(&accumulator, &a, current_arena());
	accumulator_merge(&accumulator, &b, current_arena());
	return finalized(&accumulator);
}

PG_FUNCTION_INFO_V1(hc_add);
Datum
hc_add(PG_FUNCTION_ARGS)
{
	const uint64 weight = PG_ARGISNULL(1) ? 0 : weight_argument(fcinfo, 2);

	if (weight == 0)
		return argument_or_null(fcinfo, 0);
	if (fcinfo->flinfo->fn_extra == NULL)
		fcinfo->flinfo->fn_extra = key_codec_for_argument(fcinfo, 1);

	KeyCodec *const codec = fcinfo->flinfo->fn_extra;
	const Settings defaults = default_settings();
	const Summary summary =
		PG_ARGISNULL(0) ? summary_empty(&defaults) : value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);
	Shape shape = summary.shape;
	Key key;

	if (shape.measure == MEASURE_SPREAD)
		ereport(
			ERROR,
			(errcode(ERRCODE_DATATYPE_MISMATCH),
			 errmsg("hc_add cannot add a key to a spread sketch"),
			 errhint("Build a sketch of the new pairs with hc_spread_agg, and union the two.")));
	if (shape_is_empty(&shape))
	{
		key = key_encode(codec, PG_GETARG_DATUM(1));
		shape.kind = key_codec_kind(codec);
	}
	else
	{
		key = item_as_key(shape.kind, codec, PG_GETARG_DATUM(1));
		warn_if_padded(fcinfo, 1, &summary, codec, key);
	}

	const Summary added = summary_add_row(&summary, &shape, key, weight, current_arena());

	PG_RETURN_POINTER(value_encode(&added));
}

PG_FUNCTION_INFO_V1(hc_resize);
Datum
hc_resize(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		return argument_or_null(fcinfo, 0);

	const Settings settings = value_template(PG_GETARG_DATUM(1));
	const Summary summary = value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);
	const Summary resized = summary_resize(&summary, &settings, current_arena());

	PG_RETURN_POINTER(value_encode(&resized));
}
