/*
 * forget.c
 *		hc_forget.
 */
#include "postgres.h"

#include "core/build/forget.h"
#include "pg/forget.h"
#include "pg/item.h"

struct varlena *
value_forget(Datum value, KeyCodec *codec, Datum key)
{
	Summary summary = value_decode(value, EXTENT_WHOLE);

	if (shape_is_empty(&summary.shape) ||
		!summary_forget(&summary, item_as_key(summary.shape.kind, codec, key), current_arena()))
		return NULL;
	return value_encode(&summary);
}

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

	const struct varlena *const changed =
		value_forget(PG_GETARG_DATUM(0), fcinfo->flinfo->fn_extra, PG_GETARG_DATUM(1));

	PG_RETURN_DATUM(changed != NULL ? PointerGetDatum(changed) : PG_GETARG_DATUM(0));
}
