/*
 * steps.c
 *		The transition functions of the aggregates over rows.
 *
 * Their arguments are the state, the key, the weight or other value if the
 * aggregate has one, and perhaps a template.  The general path does every
 * check.  The common types have a short path for the rows that need none.  That
 * goes by what the state records, as under Citus fn_extra does not outlast a row.
 */
#include "postgres.h"

#include "pg/aggregate/steps.h"
#include "pg/aggregate/template.h"
#include "pg/keys/key_call.h"

#define KEY_ARGUMENT 1
#define SECOND_ARGUMENT 2

static NEVER_INLINE const Codecs *
create_codecs(FunctionCallInfo fcinfo, Measure measure)
{
	Codecs *const codecs = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(Codecs));

	codecs->measure = measure;
	codecs->key = key_codec_for_argument(fcinfo, KEY_ARGUMENT);
	if (measure == MEASURE_SPREAD)
		codecs->other = key_codec_for_argument(fcinfo, SECOND_ARGUMENT);
	fcinfo->flinfo->fn_extra = codecs;
	return codecs;
}

static ALWAYS_INLINE const Codecs *
codecs_for(FunctionCallInfo fcinfo, Measure measure)
{
	const Codecs *const codecs = fcinfo->flinfo->fn_extra;

	return LIKELY(codecs != NULL) ? codecs : create_codecs(fcinfo, measure);
}

/* Stands for a template, so that one seen before is not decoded again.  Never 0. */
static ALWAYS_INLINE uint64
mark_of(const struct varlena *template)
{
	return value_fingerprint(template) | 1;
}

/* 0 for a row without a template. */
static uint64
template_mark(FunctionCallInfo fcinfo, int argument)
{
	return PG_NARGS() <= argument || PG_ARGISNULL(argument) ? 0
															: mark_of(PG_GETARG_BYTEA_PP(argument));
}

static ALWAYS_INLINE uint32
generation_of(const Codecs *codecs)
{
	return codecs->key->generation + (codecs->other != NULL ? codecs->other->generation : 0);
}

NEVER_INLINE State *
state_for_row(FunctionCallInfo fcinfo, const Codecs *codecs, int template_argument)
{
	const uint64 mark = template_mark(fcinfo, template_argument);
	State *state = state_argument(fcinfo);

	if (state != NULL && state->template_mark == mark && state->generation == generation_of(codecs))
		return state;

	const Shape shape = {.settings = mark == 0 ? default_settings()
											   : value_template(PG_GETARG_DATUM(template_argument)),
						 .measure = codecs->measure,
						 .kind = key_codec_kind(codecs->key),
						 .other_kind = codecs->other != NULL ? key_codec_kind(codecs->other) : ""};

	if (state == NULL)
		state = state_create(fcinfo, &shape);
	check_same_template(&state->accumulator, &shape.settings);
	shape_check_comparable(&state->accumulator.shape, &shape, current_arena());
	state->template_mark = mark;
	state->key_form = codecs->key->form;
	state->other_form = codecs->other != NULL ? codecs->other->form : KEY_FORM_OTHER;
	state->generation = generation_of(codecs);
	return state;
}

/* state_for_row(), without a call for most rows of an aggregate that has no template. */
static ALWAYS_INLINE State *
state_for_next_row(FunctionCallInfo fcinfo, const Codecs *codecs, int template_argument)
{
	State *const state = state_argument(fcinfo);

	if (LIKELY(state != NULL && PG_NARGS() == template_argument &&
			   state->generation == generation_of(codecs)))
		return state;
	return state_for_row(fcinfo, codecs, template_argument);
}

static NEVER_INLINE Datum
measure_row(FunctionCallInfo fcinfo, bool weighted, Measure measure)
{
	const Codecs *const codecs = codecs_for(fcinfo, measure);

	if (PG_ARGISNULL(KEY_ARGUMENT))
		return skip_row(fcinfo);

	const uint64 weight = weighted ? weight_argument(fcinfo, SECOND_ARGUMENT) : 1;

	if (weight == 0)
		return skip_row(fcinfo);

	const Key key = key_encode(codecs->key, PG_GETARG_DATUM(KEY_ARGUMENT));
	State *const state = state_for_next_row(fcinfo, codecs, SECOND_ARGUMENT + weighted);

	state_add(state, key, weight);
	return state_datum(state);
}

static ALWAYS_INLINE Datum
count_row(FunctionCallInfo fcinfo, bool weighted)
{
	return measure_row(fcinfo, weighted, MEASURE_COUNT);
}

static NEVER_INLINE Datum
add_key(State *state, Key key, uint64 weight)
{
	state_add_slowly(state, key, weight);
	return state_datum(state);
}

/*
 * The state, if the row can take the short path: nothing is NULL, the weight is
 * positive, and the template is the one before.  The short path calls nothing
 * but as its last act, so that it need save no registers.
 */
static ALWAYS_INLINE State *
state_for_plain_row(FunctionCallInfo fcinfo, bool weighted)
{
	State *const state = state_argument(fcinfo);
	const int template_argument = SECOND_ARGUMENT + weighted;

	if (UNLIKELY(state == NULL || PG_ARGISNULL(KEY_ARGUMENT)))
		return NULL;
	if (weighted &&
		UNLIKELY(PG_ARGISNULL(SECOND_ARGUMENT) || PG_GETARG_INT64(SECOND_ARGUMENT) <= 0))
		return NULL;
	if (PG_NARGS() == template_argument)
		return state;
	if (PG_ARGISNULL(template_argument))
		return state->template_mark == 0 ? state : NULL;

	const struct varlena *const template = PG_GETARG_RAW_VARLENA_P(template_argument);

	return varlena_is_plain(template) && mark_of(template) == state->template_mark ? state : NULL;
}

/* An address that is too long for a Key to hold, as one of IPv6 is. */
static NEVER_INLINE Datum
add_address(State *state, Datum address, uint64 weight)
{
	uint8 room[IPV6_KEY_BYTES];

	state_add(state, key_encode_inet(address, room), weight);
	return state_datum(state);
}

static ALWAYS_INLINE Datum
count_plain_row(FunctionCallInfo fcinfo, bool weighted, State *state, KeyForm form)
{
	const Datum value = PG_GETARG_DATUM(KEY_ARGUMENT);
	const uint64 weight = weighted ? (uint64) PG_GETARG_INT64(SECOND_ARGUMENT) : 1;
	Key key;

	if (UNLIKELY(!key_try_encode(form, value, &key)))
		return form == KEY_FORM_INET
				   ? add_address(state, value, weight)
				   : measure_row(fcinfo, weighted, state->accumulator.shape.measure);
	if (LIKELY(accumulator_try_add(&state->accumulator, key, weight)))
		return state_datum(state);
	return add_key(state, key, weight);
}

/* For a function of one key type.  Text is not of its form in a database that is not UTF-8. */
static ALWAYS_INLINE Datum
count_form(FunctionCallInfo fcinfo, bool weighted, KeyForm form)
{
	State *const state = state_for_plain_row(fcinfo, weighted);

	if (UNLIKELY(state == NULL || (form == KEY_FORM_BYTES && state->key_form != form)))
		return count_row(fcinfo, weighted);
	return count_plain_row(fcinfo, weighted, state, form);
}

/* For the other types.  Naming each form lets the compiler drop the code of the rest. */
static ALWAYS_INLINE Datum
count_any(FunctionCallInfo fcinfo, bool weighted)
{
	State *const state = state_for_plain_row(fcinfo, weighted);

	if (UNLIKELY(state == NULL))
		return count_row(fcinfo, weighted);
	if (state->key_form == KEY_FORM_INET)
		return count_plain_row(fcinfo, weighted, state, KEY_FORM_INET);
	if (state->key_form == KEY_FORM_UUID)
		return count_plain_row(fcinfo, weighted, state, KEY_FORM_UUID);
	if (state->key_form == KEY_FORM_INT8)
		return count_plain_row(fcinfo, weighted, state, KEY_FORM_INT8);
	return count_row(fcinfo, weighted);
}

/* A prefix sketch takes the same keys as a count sketch, and differs only in its accumulator. */
static ALWAYS_INLINE Datum
count_prefix(FunctionCallInfo fcinfo, bool weighted, KeyForm form)
{
	State *const state = state_for_plain_row(fcinfo, weighted);

	if (UNLIKELY(state == NULL || state->key_form != form))
		return measure_row(fcinfo, weighted, MEASURE_PREFIX);
	return count_plain_row(fcinfo, weighted, state, form);
}

#define STEP(function, body)                                                                       \
	PG_FUNCTION_INFO_V1(function);                                                                 \
	Datum function(PG_FUNCTION_ARGS)                                                               \
	{                                                                                              \
		return body;                                                                               \
	}

STEP(hc_count_text, count_form(fcinfo, false, KEY_FORM_BYTES))
STEP(hc_count_int2, count_form(fcinfo, false, KEY_FORM_INT2))
STEP(hc_count_int4, count_form(fcinfo, false, KEY_FORM_INT4))
STEP(hc_count_int8, count_form(fcinfo, false, KEY_FORM_INT8))
STEP(hc_count_any, count_any(fcinfo, false))
STEP(hc_sum_text, count_form(fcinfo, true, KEY_FORM_BYTES))
STEP(hc_sum_int2, count_form(fcinfo, true, KEY_FORM_INT2))
STEP(hc_sum_int4, count_form(fcinfo, true, KEY_FORM_INT4))
STEP(hc_sum_int8, count_form(fcinfo, true, KEY_FORM_INT8))
STEP(hc_sum_any, count_any(fcinfo, true))
STEP(hc_count_prefix, count_prefix(fcinfo, false, KEY_FORM_INET))
STEP(hc_sum_prefix, count_prefix(fcinfo, true, KEY_FORM_INET))
STEP(hc_count_path, count_prefix(fcinfo, false, KEY_FORM_BYTES))
STEP(hc_sum_path, count_prefix(fcinfo, true, KEY_FORM_BYTES))

PG_FUNCTION_INFO_V1(hc_spread_step);
Datum
hc_spread_step(PG_FUNCTION_ARGS)
{
	const Codecs *const codecs = codecs_for(fcinfo, MEASURE_SPREAD);

	if (PG_ARGISNULL(KEY_ARGUMENT) || PG_ARGISNULL(SECOND_ARGUMENT))
		return skip_row(fcinfo);

	const Key key = key_encode(codecs->key, PG_GETARG_DATUM(KEY_ARGUMENT));
	const Key other = key_encode(codecs->other, PG_GETARG_DATUM(SECOND_ARGUMENT));
	State *const state = state_for_next_row(fcinfo, codecs, SECOND_ARGUMENT + 1);

	state_add_pair(state, key, other);
	return state_datum(state);
}

/* Only a window asks for the entropy after every row; elsewhere it is worked out at the end. */
PG_FUNCTION_INFO_V1(hc_entropy_step);
Datum
hc_entropy_step(PG_FUNCTION_ARGS)
{
	if (AggCheckCallContext(fcinfo, NULL) != AGG_CONTEXT_WINDOW || PG_ARGISNULL(KEY_ARGUMENT))
		return count_any(fcinfo, false);

	const Codecs *const codecs = codecs_for(fcinfo, MEASURE_COUNT);
	const Key key = key_encode(codecs->key, PG_GETARG_DATUM(KEY_ARGUMENT));
	State *const state = state_for_next_row(fcinfo, codecs, SECOND_ARGUMENT);

	if (state->entropy == NULL)
		state->entropy = MemoryContextAllocZero(state->header.eoh_context, sizeof(RunningEntropy));
	running_entropy_add(state->entropy, &state->accumulator, key, current_arena());
	return state_datum(state);
}

/* Only the batch scan asks.  hc_entropy_step does more than count in a window, but not there. */
int
step_counted_arguments(PGFunction step)
{
	if (step == hc_count_text || step == hc_count_int2 || step == hc_count_int4 ||
		step == hc_count_int8 || step == hc_count_any || step == hc_entropy_step ||
		step == hc_count_prefix || step == hc_count_path)
		return 1;
	if (step == hc_sum_text || step == hc_sum_int2 || step == hc_sum_int4 || step == hc_sum_int8 ||
		step == hc_sum_any || step == hc_sum_prefix || step == hc_sum_path ||
		step == hc_spread_step)
		return 2;
	return 0;
}
