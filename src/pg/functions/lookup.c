/*
 * lookup.c
 *		hc_frequency and hc_bounds.
 */
#include "postgres.h"

#include "core/prefix/prefix_index.h"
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
	bool counts_networks; /* it has met a sketch whose keys are networks, not addresses */
} Lookup;

static bool
is_network(const Key *key)
{
	const uint32 address_bytes = key_length(*key) - 1;

	return key_data(key)[address_bytes] < 8 * address_bytes;
}

/*
 * In a sketch that is not of prefixes, a network is just another key, and the answer
 * leaves out the addresses in it.  That is as meant only if the keys are networks.
 */
static void
warn_if_network(FunctionCallInfo fcinfo, const Summary *summary, Key key)
{
	Lookup *const lookup = fcinfo->flinfo->fn_extra;
	uint32 networks = 0;

	if (*summary->shape.kind != KIND_INET || !is_network(&key) || lookup->counts_networks ||
		summary_find(summary, key) != NULL)
		return;
	while (networks < summary->name_count && is_network(&summary->names[networks].key))
		networks++;
	lookup->counts_networks = networks > 0 && networks == summary->name_count;
	if (lookup->counts_networks)
		return;
	result_forbid_reuse(fcinfo);
	if (result_should_warn())
		ereport(
			WARNING,
			(errmsg(
				 "the sketch takes a network for one key, and does not count the addresses in it"),
			 errhint("To ask about networks, build the sketch with hc_prefix_agg.")));
}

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

	if (summary->prefix_index != NULL)
		return prefix_index_look_up(summary->prefix_index, key, current_arena());
	warn_if_network(fcinfo, summary, key);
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
