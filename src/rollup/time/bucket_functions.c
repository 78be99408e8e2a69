/*
 * bucket_functions.c
 *		hc_rollup_bucket and hc_rollup_bucket_end.
 *
 * Both take a time, a width, a zone and perhaps an origin, which is NULL for the default.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "rollup/time/bucket.h"
#include "rollup/time/bucket_settings.h"

typedef enum BucketArgument
{
	ARG_TIME,
	ARG_WIDTH,
	ARG_ZONE,
	ARG_ORIGIN,
} BucketArgument;

/* What a call site keeps of its last arguments. */
typedef struct BucketCall
{
	Interval width;
	char zone[TZ_STRLEN_MAX + 1];
	Bucketing bucketing;
} BucketCall;

typedef Datum (*BucketEdge)(const Bucketing *bucketing, Datum time);

static const Bucketing *
bucketing_of_call(FunctionCallInfo fcinfo, Oid type)
{
	const Interval *width = PG_GETARG_INTERVAL_P(ARG_WIDTH);
	bool has_origin = PG_NARGS() > ARG_ORIGIN && !PG_ARGISNULL(ARG_ORIGIN);
	Timestamp origin = has_origin ? PG_GETARG_TIMESTAMP(ARG_ORIGIN) : 0;
	BucketCall *call = fcinfo->flinfo->fn_extra;
	char zone[TZ_STRLEN_MAX + 1];

	text_to_cstring_buffer(PG_GETARG_TEXT_PP(ARG_ZONE), zone, sizeof(zone));
	if (call != NULL && memcmp(&call->width, width, sizeof(Interval)) == 0 &&
		strcmp(call->zone, zone) == 0 && call->bucketing.has_origin == has_origin &&
		call->bucketing.origin == origin)
		return &call->bucketing;

	Bucketing bucketing = bucketing_create(type, width, zone);

	if (has_origin)
		bucketing_set_origin(&bucketing, origin);
	if (call == NULL)
		call = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(BucketCall));
	call->width = *width;
	call->bucketing = bucketing;
	strlcpy(call->zone, zone, sizeof(call->zone));
	fcinfo->flinfo->fn_extra = call;
	return &call->bucketing;
}

static Datum
find_edge(FunctionCallInfo fcinfo, Oid type, BucketEdge edge)
{
	if (PG_ARGISNULL(ARG_TIME) || PG_ARGISNULL(ARG_WIDTH) || PG_ARGISNULL(ARG_ZONE))
		PG_RETURN_NULL();
	return edge(bucketing_of_call(fcinfo, type), PG_GETARG_DATUM(ARG_TIME));
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_timestamptz);
Datum
hc_rollup_bucket_timestamptz(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, TIMESTAMPTZOID, bucket_start);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_timestamp);
Datum
hc_rollup_bucket_timestamp(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, TIMESTAMPOID, bucket_start);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_date);
Datum
hc_rollup_bucket_date(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, DATEOID, bucket_start);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_end_timestamptz);
Datum
hc_rollup_bucket_end_timestamptz(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, TIMESTAMPTZOID, bucket_end);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_end_timestamp);
Datum
hc_rollup_bucket_end_timestamp(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, TIMESTAMPOID, bucket_end);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_end_date);
Datum
hc_rollup_bucket_end_date(PG_FUNCTION_ARGS)
{
	return find_edge(fcinfo, DATEOID, bucket_end);
}
