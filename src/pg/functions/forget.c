/*
 * forget.c
 *		hc_forget.
 */
#include "postgres.h"

#include "core/accumulate/forget.h"
#include "core/spread/spread.h"
#include "pg/functions/arguments.h"
#include "pg/keys/item_parse.h"
#include "pg/keys/key_call.h"

/* Not strict: an UPDATE with a NULL key must not wipe out the sketches. */
PG_FUNCTION_INFO_V1(hc_forget);
Datum
hc_forget(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	if (PG_ARGISNULL(1))
		PG_RETURN_DATUM(PG_GETARG_DATUM(0));
	if (fcinfo->flinfo->fn_extra == NULL)
		fcinfo->flinfo->fn_extra = key_codec_for_argument(fcinfo, 1);

	KeyCodec *const codec = fcinfo->flinfo->fn_extra;
	Summary summary = value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);

	if (shape_is_empty(&summary.shape))
		PG_RETURN_DATUM(PG_GETARG_DATUM(0));

	const Key key = item_as_key(summary.shape.kind, codec, PG_GETARG_DATUM(1));

	if (summary_forget(&summary, key, current_arena()))
		PG_RETURN_POINTER(value_encode(&summary));

	/* Nothing was erased.  Warn if that is only because the key was given with padding. */
	if (*summary.shape.kind == KIND_ROW)
	{
		if (summary.shape.measure == MEASURE_SPREAD)
			summary = spread_as_counts(&summary, current_arena());
		warn_if_padded(fcinfo, 1, &summary, codec, key);
	}
	PG_RETURN_DATUM(PG_GETARG_DATUM(0));
}
