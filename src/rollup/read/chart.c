/*
 * chart.c
 *		hc_rollup_width and hc_rollup_series.
 *
 * A chart needs every bucket of its range, also those without rows.  generate_series cannot supply
 * them: it steps by a fixed interval from a fixed start, while buckets follow the clock of the
 * rollup's zone.  After a clock change, its steps of six hours would miss every bucket by an hour.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/fmgrprotos.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/definition/find.h"
#include "rollup/definition/owner.h"
#include "rollup/rows/entry.h"
#include "rollup/tables/state.h"
#include "rollup/time/widths.h"

typedef enum Argument
{
	ARG_NAME,
	ARG_SINCE,
	ARG_UNTIL,
	ARG_WIDTH,
} Argument;

/* What both functions begin with. */
typedef struct Chart
{
	const Rollup *rollup;
	RollupState state;
	TimestampTz since;
	TimestampTz until;
} Chart;

typedef struct Series
{
	Width width;
	bool has_next;
	Datum next; /* the start of a bucket */
	Datum last; /* the start of the last */
} Series;

static void
require_argument(FunctionCallInfo fcinfo, Argument argument, const char *name)
{
	if (PG_ARGISNULL(argument))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"%s\" cannot be NULL", name)));
}

static Chart
read_chart(FunctionCallInfo fcinfo)
{
	require_argument(fcinfo, ARG_NAME, "name");

	Chart chart = {
		.rollup = rollup_find_readable(PG_GETARG_TEXT_PP(ARG_NAME)),
		.since = PG_ARGISNULL(ARG_SINCE) ? DT_NOBEGIN : PG_GETARG_TIMESTAMPTZ(ARG_SINCE),
		.until = PG_ARGISNULL(ARG_UNTIL) ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(ARG_UNTIL),
	};

	if (chart.since > chart.until)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"since\" must not be after \"until\"")));
	owner_check_relations(chart.rollup);
	state_check_snapshot(chart.rollup, GetActiveSnapshot());
	chart.state = state_read(chart.rollup, GetActiveSnapshot());
	return chart;
}

PG_FUNCTION_INFO_V1(hc_rollup_width);
Datum
hc_rollup_width(PG_FUNCTION_ARGS)
{
	static const Interval no_time = {0};
	const Chart chart = read_chart(fcinfo);
	Interval *width = palloc(sizeof(Interval));

	*width = widths_narrowest(&chart.rollup->tiers, chart.state.kept_since, chart.since,
							  PG_ARGISNULL(ARG_WIDTH) ? &no_time : PG_GETARG_INTERVAL_P(ARG_WIDTH));
	PG_RETURN_INTERVAL_P(width);
}

static Series *
begin_series(FunctionCallInfo fcinfo)
{
	const Chart chart = read_chart(fcinfo);
	Series *series = palloc(sizeof(Series));

	require_argument(fcinfo, ARG_WIDTH, "width");
	if (TIMESTAMP_NOT_FINITE(chart.since) || TIMESTAMP_NOT_FINITE(chart.until))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("a series needs a finite \"since\" and \"until\"")));
	series->width = widths_choose(&chart.rollup->tiers, chart.state.kept_since,
								  PG_GETARG_INTERVAL_P(ARG_WIDTH), chart.since, chart.rollup->name);

	/* These are the buckets that the rollup's function would give if none had expired. */
	Width whole = series->width;

	whole.kept_since = entry_time(chart.rollup, PG_INT64_MIN);

	const Cover cover = width_cover(&whole, chart.since, chart.until);

	series->has_next = cover.count > 0;
	series->next = cover.span[0].first;
	series->last = cover.span[0].last;
	return series;
}

/* As a cast would, so that the result compares equal to the rollup's bucket. */
static Datum
as_timestamptz(const Bucketing *bucketing, Datum time)
{
	if (bucketing->type == TIMESTAMPTZOID)
		return time;
	return DirectFunctionCall1(
		bucketing->type == DATEOID ? date_timestamptz : timestamp_timestamptz, time);
}

PG_FUNCTION_INFO_V1(hc_rollup_series);
Datum
hc_rollup_series(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
	{
		FuncCallContext *first = SRF_FIRSTCALL_INIT();
		MemoryContext caller = MemoryContextSwitchTo(first->multi_call_memory_ctx);
		TupleDesc descriptor;

		if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
			elog(ERROR, "hc_rollup_series is declared with the wrong columns");
		first->tuple_desc = BlessTupleDesc(descriptor);
		first->user_fctx = begin_series(fcinfo);
		MemoryContextSwitchTo(caller);
	}

	FuncCallContext *context = SRF_PERCALL_SETUP();
	Series *series = context->user_fctx;
	const Bucketing *bucketing = &series->width.bucketing;

	if (!series->has_next)
		SRF_RETURN_DONE(context);

	const Datum start = series->next;

	series->has_next = bucket_seconds(bucketing, start) < bucket_seconds(bucketing, series->last);
	series->next = bucket_end(bucketing, start);

	Datum values[] = {
		as_timestamptz(bucketing, start),
		as_timestamptz(bucketing, series->next),
		BoolGetDatum(width_is_kept(&series->width, start)),
	};
	bool nulls[lengthof(values)] = {false};

	SRF_RETURN_NEXT(context,
					HeapTupleGetDatum(heap_form_tuple(context->tuple_desc, values, nulls)));
}
