/*
 * constructors.c
 *		heavycache() and its siblings, hc_fit(), and hc_info(), which reads the settings back.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "algorithms/match.h"
#include "core/spread/spread.h"
#include "core/summary/kind.h"
#include "pg/datum/result.h"

static Requested
next_integer(FunctionCallInfo fcinfo, int *argument)
{
	const int n = (*argument)++;

	return (Requested){.given = !PG_ARGISNULL(n),
					   .value = PG_ARGISNULL(n) ? 0 : PG_GETARG_INT64(n)};
}

/* The arguments come in one order, less those that the algorithm does not have. */
static Datum
construct(FunctionCallInfo fcinfo, AlgorithmId id)
{
	const Algorithm *const algorithm = algorithms[id];
	SettingsRequest request = {.algorithm = id};
	int argument = 0;

	request.capacity = next_integer(fcinfo, &argument);
	request.workspace = next_integer(fcinfo, &argument);
	if (algorithm->has_counters)
		request.counters = next_integer(fcinfo, &argument);
	request.sample = next_integer(fcinfo, &argument);
	request.seed = (uint64) next_integer(fcinfo, &argument).value;
	if (algorithm->has_decay)
	{
		request.decay_given = !PG_ARGISNULL(argument);
		request.decay = request.decay_given ? PG_GETARG_FLOAT8(argument) : 0;
		argument++;
	}
	if (algorithm->has_depth)
		request.depth = next_integer(fcinfo, &argument);

	const Settings settings = settings_resolve(&request);
	const Summary empty = summary_empty(&settings);

	PG_RETURN_POINTER(value_encode(&empty));
}

#define CONSTRUCTOR(function, id)                                                                  \
	PG_FUNCTION_INFO_V1(function);                                                                 \
	Datum function(PG_FUNCTION_ARGS)                                                               \
	{                                                                                              \
		return construct(fcinfo, id);                                                              \
	}

CONSTRUCTOR(sketch_heavycache, ALGORITHM_HEAVYCACHE)
CONSTRUCTOR(sketch_heavyguardian, ALGORITHM_HEAVYGUARDIAN)
CONSTRUCTOR(sketch_heavykeeper, ALGORITHM_HEAVYKEEPER)
CONSTRUCTOR(sketch_dhs, ALGORITHM_DHS)
CONSTRUCTOR(sketch_interestsketch, ALGORITHM_INTERESTSKETCH)

PG_FUNCTION_INFO_V1(hc_fit);
Datum
hc_fit(PG_FUNCTION_ARGS)
{
	/* A NULL template means the default, which would quietly lift the limit. */
	if (PG_ARGISNULL(0))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("max_bytes must not be NULL")));

	const Settings like = PG_ARGISNULL(1) ? default_settings() : value_template(PG_GETARG_DATUM(1));
	const Settings settings = settings_fit(&like, PG_GETARG_INT64(0));
	const Summary empty = summary_empty(&settings);

	PG_RETURN_POINTER(value_encode(&empty));
}

PG_FUNCTION_INFO_V1(hc_info);
Datum
hc_info(PG_FUNCTION_ARGS)
{
	const Summary stored = value_decode(PG_GETARG_DATUM(0), EXTENT_NAMES);
	const Summary summary = stored.shape.measure == MEASURE_SPREAD
								? spread_as_counts(&stored, current_arena())
								: stored;
	const Shape *const shape = &summary.shape;
	const Settings *const settings = &shape->settings;
	const Algorithm *const algorithm = algorithms[settings->algorithm];
	const NullableDatum columns[] = {
		{CStringGetTextDatum(algorithm->name), false},
		{CStringGetTextDatum(measure_name(shape->measure)), false},
		{CStringGetTextDatum(kind_describe(shape->kind, current_arena())), shape_is_empty(shape)},
		{Int32GetDatum((int32) settings->capacity), false},
		{Int32GetDatum((int32) settings->workspace), false},
		{Int32GetDatum((int32) settings->counters), !algorithm->has_counters},
		{Int32GetDatum((int32) settings->sample), false},
		{Int64GetDatum((int64) settings->seed), false},
		{Float8GetDatum((float8) settings->decay / DECAY_ONE), !algorithm->has_decay},
		{Int32GetDatum((int32) settings->depth), !algorithm->has_depth},
		{BoolGetDatum(summary.exact), false},
		{count_datum(summary_unlisted_max(&summary)), false},
		{Int32GetDatum(stored.version), false},
	};

	return result_record(result_descriptor(fcinfo), columns);
}

PG_FUNCTION_INFO_V1(hc_simd);
Datum
hc_simd(PG_FUNCTION_ARGS)
{
	(void) fcinfo;
	PG_RETURN_TEXT_P(cstring_to_text(MATCH_PATH));
}
