/*
 * range.c
 *		What the function of a rollup's name calls.  schema/queries.c shows how.
 *
 * These need no ticket, since they serve only a role that may read all of the rollup.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "rollup/read/access.h"
#include "rollup/read/busy.h"
#include "rollup/read/call.h"
#include "rollup/read/leaders.h"
#include "rollup/read/ranges.h"
#include "rollup/read/reader.h"
#include "rollup/tables/branches.h"
#include "rollup/time/widths.h"

/* The places of arguments, after the definition.  A bucket, and perhaps groups, follow a tier. */
enum
{
	RANGE_SINCE = 1,
	RANGE_UNTIL,
	RANGE_WIDTH,
	RANGE_TIME_TYPE,

	LEADS_PART = RANGE_WIDTH + 1,
	LEADS_PLACE,
	LEADS_TIER,
};

enum
{
	MEASURE_NUMBER = 1,
	MEASURE_STORED,
	MEASURE_STAGE,
	MEASURE_WIDTH,
	MEASURE_TIER,
};

enum
{
	BUCKET_IS_END = 1,
	BUCKET_WIDTH,
	BUCKET_TIER,
};

/* For a call that takes a definition, a range and a NULL of the time column's type. */
static const Range *
range_of_call(FunctionCallInfo fcinfo, const Rollup **rollup)
{
	if (PG_ARGISNULL(0))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"definition\" cannot be NULL")));

	EntryReader *reader = reader_for(PG_GETARG_OID(0), fcinfo->flinfo->fn_mcxt);
	const Range *range = ranges_find(reader, &fcinfo->args[RANGE_SINCE]);

	*rollup = reader->rollup;
	if (get_fn_expr_argtype(fcinfo->flinfo, RANGE_TIME_TYPE) != (*rollup)->time.type)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("the times of rollup \"%s\" are of another type", (*rollup)->name)));
	return range;
}

/*
 * The first and the last time that each branch is to scan.  A sequential scan takes an element for
 * each row.  That is quick if the array has no NULLs, and is too long for a short header, which
 * would have to be undone each time.  So all possible branches have edges: the unused, an empty
 * range.
 */
PG_FUNCTION_INFO_V1(hc_rollup_range_edges);
Datum
hc_rollup_range_edges(PG_FUNCTION_ARGS)
{
	const Rollup *rollup;
	const Range *range = range_of_call(fcinfo, &rollup);
	Datum edges[ROLLUP_MAX_TIERS * BRANCHES_PER_TIER][2];
	bool is_used[ROLLUP_MAX_TIERS * BRANCHES_PER_TIER] = {false};
	int count = lengthof(edges) * 2;
	int lower_bound = 0;
	int16 length;
	bool by_value;
	char alignment;

	for (size_t branch = 0; branch < lengthof(edges); branch++)
	{
		edges[branch][0] = entry_time(rollup, PG_INT64_MAX);
		edges[branch][1] = entry_time(rollup, PG_INT64_MIN);
	}
	for (const Run *run = range->runs; run < range->runs + range->count; run++)
	{
		const int base = run->tier * BRANCHES_PER_TIER;
		const int branches[] = {
			base + (is_used[base + BRANCH_FIRST_RUN] ? BRANCH_LATER_RUNS : BRANCH_FIRST_RUN),
			base + BRANCH_QUEUE};

		for (size_t i = 0; i < lengthof(branches); i++)
		{
			if (!is_used[branches[i]])
				edges[branches[i]][0] = entry_time(rollup, run->first);
			edges[branches[i]][1] = entry_time(rollup, run->last);
			is_used[branches[i]] = true;
		}
	}
	get_typlenbyvalalign(rollup->time.type, &length, &by_value, &alignment);
	PG_RETURN_ARRAYTYPE_P(construct_md_array((Datum *) edges, NULL, 1, &count, &lower_bound,
											 rollup->time.type, length, by_value, alignment));
}

/* The call site's memory of a width. */
static KnownBucket *
known_width(const Call *call, const Interval *width)
{
	const Tiers *tiers = &call->reader->rollup->tiers;
	KnownBucket *known = &call->site->bucket;

	if (!known->has_width || memcmp(&known->width, width, sizeof(Interval)) != 0)
		*known = (KnownBucket){
			.has_width = true,
			.width = *width,
			.tier = tiers_find(tiers, width),
			.bucketing = widths_bucketing(tiers, width),
			.start = PG_INT64_MAX,
			.last = PG_INT64_MIN,
		};
	return known;
}

/* The bucket of a width that holds the call's time. */
static KnownBucket *
find_bucket(const Call *call, const Interval *width)
{
	const Rollup *rollup = call->reader->rollup;
	KnownBucket *known = known_width(call, width);

	if (call->key.start < known->start || call->key.start > known->last)
	{
		const Datum time = entry_time(rollup, call->key.start);

		known->start = entry_seconds(rollup, bucket_start(&known->bucketing, time));
		known->last = entry_seconds(rollup, bucket_last(&known->bucketing, time));
		known->end.isnull = true;
	}
	return known;
}

static EntrySpan
wide_span(const Call *call, const Interval *width)
{
	const KnownBucket *bucket = find_bucket(call, width);

	return (EntrySpan){
		call->tier, {bucket->start, call->key.groups, call->key.nulls}, bucket->last, true};
}

/* True for just one row of each bucket and group of the range that has rows. */
PG_FUNCTION_INFO_V1(hc_rollup_range_leads);
Datum
hc_rollup_range_leads(PG_FUNCTION_ARGS)
{
	const bool is_stored = !PG_ARGISNULL(LEADS_PART);
	Call call;

	if (is_stored && PG_GETARG_INT32(LEADS_PART) != 0)
		PG_RETURN_BOOL(false);
	call_read(fcinfo, LEADS_TIER, true, &call);

	const Range *range = ranges_find(call.reader, &fcinfo->args[RANGE_SINCE]);

	if (!range_includes(range, call.tier, call.key.start) || PG_ARGISNULL(LEADS_PLACE))
		PG_RETURN_BOOL(false);
	if (is_stored && !range->is_wide && !busy_may_include(call.reader, call.tier, &call.key))
		PG_RETURN_BOOL(true);

	const EntrySpan span = range->is_wide ? wide_span(&call, &range->width) : call_span(&call);

	PG_RETURN_BOOL(leaders_check(call.reader, &span, is_stored,
								 (ItemPointer) PG_GETARG_POINTER(LEADS_PLACE), 0) != NULL);
}

/* A measure of a bucket and group, given the value that the leading row has of it. */
PG_FUNCTION_INFO_V1(hc_rollup_range_measure);
Datum
hc_rollup_range_measure(PG_FUNCTION_ARGS)
{
	const Interval *width =
		PG_ARGISNULL(MEASURE_WIDTH) ? NULL : PG_GETARG_INTERVAL_P(MEASURE_WIDTH);
	Call call;

	call_read(fcinfo, MEASURE_TIER, true, &call);
	access_check_reader(call.reader);

	const int measure = call_measure(fcinfo, MEASURE_NUMBER, &call);
	const bool is_wide = width != NULL && known_width(&call, width)->tier < 0;

	if (!is_wide && call_has_value(&call, measure, fcinfo->args[MEASURE_STAGE]))
	{
		fcinfo->isnull = PG_ARGISNULL(MEASURE_STORED);
		return PG_GETARG_DATUM(MEASURE_STORED);
	}

	const EntrySpan span = is_wide ? wide_span(&call, width) : call_span(&call);

	return call_return_measure(fcinfo, &call, reader_entry(call.reader, &span, 0), measure);
}

/* The start or the end of a row's bucket: of the given width, or else of its tier. */
PG_FUNCTION_INFO_V1(hc_rollup_range_bucket);
Datum
hc_rollup_range_bucket(PG_FUNCTION_ARGS)
{
	Call call;

	call_read(fcinfo, BUCKET_TIER, false, &call);
	access_check_reader(call.reader);

	const Rollup *rollup = call.reader->rollup;
	KnownBucket *bucket =
		find_bucket(&call, PG_ARGISNULL(BUCKET_WIDTH) ? &rollup->tiers.tier[call.tier].width
													  : PG_GETARG_INTERVAL_P(BUCKET_WIDTH));

	if (PG_ARGISNULL(BUCKET_IS_END) || !PG_GETARG_BOOL(BUCKET_IS_END))
		return entry_time(rollup, bucket->start);
	if (bucket->end.isnull)
		bucket->end = (NullableDatum){
			.value = bucket_end(&bucket->bucketing, entry_time(rollup, bucket->start))};
	return bucket->end.value;
}

typedef struct CoverCall
{
	Range range;
	Interval widths[ROLLUP_MAX_TIERS];
	Datum edges[2 * ROLLUP_MAX_TIERS][2];
} CoverCall;

static CoverCall *
begin_cover(FunctionCallInfo fcinfo)
{
	const Rollup *rollup;
	CoverCall *call = palloc(sizeof(CoverCall));

	call->range = *range_of_call(fcinfo, &rollup);
	if (call->range.is_wide)
		ereport(
			ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("rollup \"%s\" has no tier of width \"%s\"", rollup->name,
					tiers_format_width(&call->range.width)),
			 errdetail("Its function is that of version 1.1.0, which cannot add up a multiple."),
			 errhint("Run ALTER EXTENSION sketch UPDATE, and then refresh the rollup.")));
	for (int tier = 0; tier < rollup->tiers.count; tier++)
		call->widths[tier] = rollup->tiers.tier[tier].width;
	for (int i = 0; i < call->range.count; i++)
	{
		call->edges[i][0] = entry_time(rollup, call->range.runs[i].first);
		call->edges[i][1] = entry_time(rollup, call->range.runs[i].last);
	}
	return call;
}

/* A row for each run of buckets of one tier, for the functions that release 1.1.0 wrote. */
PG_FUNCTION_INFO_V1(hc_rollup_cover);
Datum
hc_rollup_cover(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
	{
		FuncCallContext *first = SRF_FIRSTCALL_INIT();
		MemoryContext caller = MemoryContextSwitchTo(first->multi_call_memory_ctx);
		TupleDesc descriptor;

		if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
			elog(ERROR, "hc_rollup_cover is declared with the wrong columns");
		first->tuple_desc = BlessTupleDesc(descriptor);
		first->user_fctx = begin_cover(fcinfo);
		MemoryContextSwitchTo(caller);
	}

	FuncCallContext *context = SRF_PERCALL_SETUP();
	const CoverCall *call = context->user_fctx;

	if (context->call_cntr == (uint64) call->range.count)
		SRF_RETURN_DONE(context);

	const int tier = call->range.runs[context->call_cntr].tier;
	Datum values[] = {
		Int16GetDatum((int16) tier),
		IntervalPGetDatum(&call->widths[tier]),
		call->edges[context->call_cntr][0],
		call->edges[context->call_cntr][1],
	};
	bool nulls[lengthof(values)] = {false};

	SRF_RETURN_NEXT(context,
					HeapTupleGetDatum(heap_form_tuple(context->tuple_desc, values, nulls)));
}
