/*
 * lookup.c
 *		hc_frequency and hc_bounds, which decode a sketch once for many keys.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "pg/item.h"
#include "pg/result.h"

/* Kept in fn_extra. */
typedef struct Lookup
{
	KeyCodec *codec;
	TupleDesc descriptor;  /* of hc_bounds */
	MemoryContext context; /* holds the rest */
	Summary summary;
	const char *identity; /* see identify(); NULL if nothing is decoded */
	Size identity_size;
	Size value_size;
} Lookup;

/*
 * Bytes that tell a value from any other without detoasting it: the TOAST
 * pointer, the compressed bytes, or else the checksum at its end.
 */
static const char *
identify(const struct varlena *value, Size *size)
{
	const bool is_toasted = VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value);

	*size = is_toasted ? VARSIZE_ANY(value) : Min(VARSIZE_ANY(value), CHECKSUM_BYTES);
	return (const char *) value + VARSIZE_ANY(value) - *size;
}

static void
remember(Lookup *lookup, struct varlena *value)
{
	Size size;

	/* A pointer into memory says nothing of what is there now. */
	if (VARATT_IS_EXTERNAL(value) && !VARATT_IS_EXTERNAL_ONDISK(value))
		value = pg_detoast_datum_packed(value);

	const char *const identity = identify(value, &size);

	if (lookup->identity != NULL && lookup->value_size == VARSIZE_ANY(value) &&
		lookup->identity_size == size && memcmp(lookup->identity, identity, size) == 0)
		return;

	lookup->identity = NULL;
	MemoryContextReset(lookup->context);

	MemoryContext caller = MemoryContextSwitchTo(lookup->context);

	lookup->summary = value_counts(PointerGetDatum(value), EXTENT_WHOLE);
	lookup->identity = memcpy(palloc(size), identity, size);
	lookup->identity_size = size;
	lookup->value_size = VARSIZE_ANY(value);
	MemoryContextSwitchTo(caller);
}

static Count
look_up(FunctionCallInfo fcinfo)
{
	Lookup *lookup = fcinfo->flinfo->fn_extra;

	if (lookup == NULL)
	{
		lookup = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(Lookup));
		lookup->codec = key_codec_for_argument(fcinfo, 1);
		lookup->context =
			AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "sketch lookup", ALLOCSET_DEFAULT_SIZES);
		fcinfo->flinfo->fn_extra = lookup;
	}
	remember(lookup, PG_GETARG_RAW_VARLENA_P(0));

	const Summary *const summary = &lookup->summary;

	if (shape_is_empty(&summary->shape))
		return (Count){0, 0, 0};
	return summary_count(summary,
						 item_as_key(summary->shape.kind, lookup->codec, PG_GETARG_DATUM(1)));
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
