/*
 * each.c
 *		The transition function of hc_each_agg, which counts the elements of arrays.
 *
 * An element becomes a key just as a value of its type does in hc_agg, so the
 * result is that of hc_agg over the unnested arrays.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/arrayaccess.h"
#include "utils/lsyscache.h"

#include "pg/aggregate/steps.h"

#define ARRAY_ARGUMENT 1
#define TEMPLATE_ARGUMENT 2

/* Kept in fn_extra. */
typedef struct Elements
{
	Codecs codecs;
	int16 length;
	bool by_value;
	char alignment;
} Elements;

static const Elements *
elements_for(FunctionCallInfo fcinfo)
{
	if (LIKELY(fcinfo->flinfo->fn_extra != NULL))
		return fcinfo->flinfo->fn_extra;

	const Oid type = get_base_element_type(get_fn_expr_argtype(fcinfo->flinfo, ARRAY_ARGUMENT));

	if (!OidIsValid(type))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("could not determine the type of the array's elements"),
						errhint("Cast the array to a type such as text[].")));

	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	Elements *const elements = palloc0(sizeof(Elements));

	elements->codecs.key = key_codec_create(type, PG_GET_COLLATION());
	get_typlenbyvalalign(type, &elements->length, &elements->by_value, &elements->alignment);
	MemoryContextSwitchTo(caller);
	fcinfo->flinfo->fn_extra = elements;
	return elements;
}

/* The anonymous rows of one array can differ from one to the next. */
static void
check_row_kind(const State *state, KeyCodec *codec)
{
	Shape shape = state->accumulator.shape;

	shape.kind = key_codec_kind(codec);
	shape_check_comparable(&state->accumulator.shape, &shape, current_arena());
}

PG_FUNCTION_INFO_V1(hc_each_step);
Datum
hc_each_step(PG_FUNCTION_ARGS)
{
	const Elements *const elements = elements_for(fcinfo);

	if (PG_ARGISNULL(ARRAY_ARGUMENT))
		return skip_row(fcinfo);

	KeyCodec *const codec = elements->codecs.key;
	AnyArrayType *const array = PG_GETARG_ANY_ARRAY_P(ARRAY_ARGUMENT);
	const int count = ArrayGetNItems(AARR_NDIM(array), AARR_DIMS(array));
	const bool are_rows = key_codec_type(codec) == RECORDOID;
	State *state = NULL;
	array_iter iterator;

	array_iter_setup(&iterator, array);
	for (int i = 0; i < count; i++)
	{
		bool is_null;
		const Datum element = array_iter_next(&iterator, &is_null, i, elements->length,
											  elements->by_value, elements->alignment);

		host_poll_at(i);
		if (is_null)
			continue;

		const Key key = key_encode(codec, element);

		if (state == NULL)
			state = state_for_row(fcinfo, &elements->codecs, TEMPLATE_ARGUMENT);
		else if (are_rows)
			check_row_kind(state, codec);
		state_add(state, key, 1);
	}
	return state != NULL ? state_datum(state) : skip_row(fcinfo);
}
