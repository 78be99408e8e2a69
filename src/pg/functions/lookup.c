/*
 * lookup.c
 *		hc_frequency and hc_bounds.
 */
#include "postgres.h"

#include "pg/functions/arguments.h"
#include "pg/functions/lookup_cache.h"
#include "pg/datum/result.h"
#include "pg/keys/item_parse.h"
#include "pg/keys/key_call.h"

/* Kept in fn_extra. */
typedef struct Lookup
{
	KeyCodec *codec;
	TupleDesc descriptor; /* of hc_bounds */
	LookupCursor cursor;
} Lookup;

static Count
look_up(FunctionCallInfo fcinfo)
{
	Lookup *lookup = fcinfo->flinfo->fn_extra;

	if (lookup == NULL)
	{
		lookup = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(Lookup));
		lookup->codec = key_codec_for_argument(fcinfo, 1);
		lookup_cursor_init(&lookup->cursor, fcinfo->flinfo->fn_mcxt);
		fcinfo->flinfo->fn_extra = lookup;
	}

	const Summary *const summary = lookup_sketch(&lookup->cursor, PG_GETARG_DATUM(0));

	if (shape_is_empty(&summary->shape))
		return (Count){0, 0, 0};

	const Key key = item_as_key(summary->shape.kind, lookup->codec, PG_GETARG_DATUM(1));

	warn_if_padded(fcinfo, 1, summary, lookup->codec, key);
	return summary_count(summary, key);
}

PG_FUNCTION_INFO_V1(hc_frequency);
Datum
hc_frequency(PG_FUNCTION_ARGS)
{
	return count_datum(look_up(fcinfo).estimate);
}

PG_FUNCTION_INFO_V1(hc_bounds);
Datum
hc_bounds(PG_FUNCTION_ARGS)
{
	const Count count = look_up(fcinfo);
	const NullableDatum columns[] = {{count_datum(count.lower), false},
									 {count_datum(count.upper), false}};
	Lookup *const lookup = fcinfo->flinfo->fn_extra;

	if (lookup->descriptor == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);

		lookup->descriptor = result_descriptor(fcinfo);
		MemoryContextSwitchTo(caller);
	}
	return result_record(lookup->descriptor, columns);
}
