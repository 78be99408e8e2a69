/*
 * range.c
 *		What the function of a rollup's name calls.
 *
 * That function is SQL which the planner inlines, so that a condition on the groups reaches the
 * indexes.  An inlined function reads with its caller's rights, so the view behind it is open to
 * all, and asks hc_rollup_may_read whether the caller may read the rollup's own view.  One GRANT
 * then serves both.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/supportnodes.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/definition/owner.h"
#include "rollup/tables/state.h"
#include "rollup/definition/find.h"
#include "rollup/time/tiers_cover.h"
#include "rollup/tables/schedule.h"

typedef enum CoverArgument
{
	ARG_DEFINITION,
	ARG_SINCE,
	ARG_UNTIL,
	ARG_WIDTH,
	ARG_TIME_TYPE,
} CoverArgument;

typedef struct CoverCall
{
	const Rollup *rollup;
	Cover cover;
} CoverCall;

static void
check_may_read(Oid view)
{
	AclResult result = pg_class_aclcheck(view, GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_VIEW, get_rel_name(view));
}

PG_FUNCTION_INFO_V1(hc_rollup_may_read);
Datum
hc_rollup_may_read(PG_FUNCTION_ARGS)
{
	check_may_read(PG_GETARG_OID(0));
	PG_RETURN_BOOL(true);
}

/*
 * Checks while planning too, or a stranger's EXPLAIN could learn from the statistics of the groups.
 * The call stays in the plan, which another role may run later.
 */
PG_FUNCTION_INFO_V1(hc_rollup_may_read_support);
Datum
hc_rollup_may_read_support(PG_FUNCTION_ARGS)
{
	const Node *request = (const Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestSimplify))
	{
		const Const *view = linitial(((const SupportRequestSimplify *) request)->fcall->args);

		if (IsA(view, Const) && !view->constisnull)
			check_may_read(DatumGetObjectId(view->constvalue));
	}
	PG_RETURN_POINTER(NULL);
}

static CoverCall *
choose_buckets(FunctionCallInfo fcinfo)
{
	if (PG_ARGISNULL(ARG_DEFINITION))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"definition\" cannot be NULL")));

	const Rollup *rollup = rollup_load(PG_GETARG_OID(ARG_DEFINITION));

	check_may_read(rollup->relations[ROLLUP_VIEW]);
	owner_check_relations(rollup);
	state_check_snapshot(rollup, GetActiveSnapshot());
	if (get_fn_expr_argtype(fcinfo->flinfo, ARG_TIME_TYPE) != rollup->time.type)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("the times of rollup \"%s\" are of another type", rollup->name)));

	TimestampTz since = PG_ARGISNULL(ARG_SINCE) ? DT_NOBEGIN : PG_GETARG_TIMESTAMPTZ(ARG_SINCE);
	TimestampTz until = PG_ARGISNULL(ARG_UNTIL) ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(ARG_UNTIL);
	RollupState state = state_read(rollup, GetActiveSnapshot());
	const Tiers *tiers = &rollup->tiers;
	CoverCall *call = palloc(sizeof(CoverCall));

	schedule_note_use(rollup);
	call->rollup = rollup;
	if (PG_ARGISNULL(ARG_WIDTH))
		call->cover = tiers_cover(tiers, state.kept_since, since, until);
	else
		call->cover = tiers_cover_with(
			tiers, tiers_require(tiers, PG_GETARG_INTERVAL_P(ARG_WIDTH), rollup->name),
			state.kept_since, since, until);
	return call;
}

/* A row for each run of buckets of one tier. */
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
		first->user_fctx = choose_buckets(fcinfo);
		MemoryContextSwitchTo(caller);
	}

	FuncCallContext *context = SRF_PERCALL_SETUP();
	const CoverCall *call = context->user_fctx;

	if (context->call_cntr == (uint64) call->cover.count)
		SRF_RETURN_DONE(context);

	const TierSpan *span = &call->cover.span[context->call_cntr];
	const Tier *tier = &call->rollup->tiers.tier[span->tier];
	Datum values[] = {
		Int16GetDatum((int16) span->tier),
		IntervalPGetDatum(&tier->width),
		span->first,
		bucket_last(&tier->bucketing, span->last),
	};
	bool nulls[lengthof(values)] = {false};

	SRF_RETURN_NEXT(context,
					HeapTupleGetDatum(heap_form_tuple(context->tuple_desc, values, nulls)));
}
