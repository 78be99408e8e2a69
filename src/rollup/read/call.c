/*
 * call.c
 *		Reading the arguments of the functions that a rollup's SQL calls for each row.
 *
 * These run millions of times in a query, so the types of the arguments are checked only at the
 * first call from each place in it.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "rollup/read/busy.h"
#include "rollup/read/call.h"
#include "rollup/read/reader.h"

void
call_refuse(void)
{
	ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					errmsg("this function is only for the view of a rollup")));
	pg_unreachable();
}

static CallSite *
check_site(FunctionCallInfo fcinfo, const EntryReader *reader, int bucket_argument, int ngroups)
{
	const Rollup *rollup = reader->rollup;
	FmgrInfo *function = fcinfo->flinfo;

	if (PG_NARGS() != bucket_argument + 1 + ngroups || get_fn_expr_variadic(function) ||
		get_fn_expr_argtype(function, bucket_argument) != rollup->time.type)
		call_refuse();
	for (int group = 0; group < ngroups; group++)
	{
		if (get_fn_expr_argtype(function, bucket_argument + 1 + group) !=
			rollup->groups[group].type)
			call_refuse();
	}
	if (function->fn_extra == NULL)
		function->fn_extra = MemoryContextAlloc(function->fn_mcxt, sizeof(CallSite));
	*(CallSite *) function->fn_extra =
		(CallSite){.reader_number = reader->number, .checked_measure = -1};
	return function->fn_extra;
}

void
call_read(FunctionCallInfo fcinfo, int tier_argument, bool with_groups, Call *call)
{
	const int bucket_argument = tier_argument + 1;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(tier_argument) || PG_ARGISNULL(bucket_argument))
		call_refuse();
	call->reader = reader_for(PG_GETARG_OID(0), fcinfo->flinfo->fn_mcxt);
	call->site = fcinfo->flinfo->fn_extra;
	call->tier = PG_GETARG_INT16(tier_argument);

	const Rollup *rollup = call->reader->rollup;
	const int ngroups = with_groups ? rollup->ngroups : 0;

	if (call->site == NULL || call->site->reader_number != call->reader->number)
		call->site = check_site(fcinfo, call->reader, bucket_argument, ngroups);
	if (call->tier < 0 || call->tier >= rollup->tiers.count)
		call_refuse();
	for (int group = 0; group < ngroups; group++)
	{
		call->groups[group] = PG_GETARG_DATUM(bucket_argument + 1 + group);
		call->nulls[group] = PG_ARGISNULL(bucket_argument + 1 + group);
	}
	call->key = (EntryKey){entry_seconds(rollup, PG_GETARG_DATUM(bucket_argument)), call->groups,
						   call->nulls};
}

int
call_measure(FunctionCallInfo fcinfo, int argument, const Call *call)
{
	const Rollup *rollup = call->reader->rollup;
	const int measure = PG_ARGISNULL(argument) ? -1 : PG_GETARG_INT32(argument);

	if (measure < 0 || measure >= rollup->nmeasures ||
		(measure != call->site->checked_measure &&
		 get_fn_expr_argtype(fcinfo->flinfo, argument + 1) != rollup->measures[measure].type))
		call_refuse();
	call->site->checked_measure = measure;
	return measure;
}

EntrySpan
call_span(const Call *call)
{
	const EntryKey key =
		call->tier == 0 ? call->key : entry_in_tier(call->reader->rollup, call->tier, &call->key);

	return reader_span(call->reader, call->tier, &key);
}

/* A working sketch must still be given its template's size. */
bool
call_has_value(const Call *call, int measure, NullableDatum stage)
{
	return !stage.isnull &&
		   (DatumGetInt16(stage.value) != STAGE_WORKING ||
			!measure_is_sketch(&call->reader->rollup->measures[measure])) &&
		   !busy_may_include(call->reader, call->tier, &call->key);
}

/* The working states can take megabytes, and a row of the view has one for each measure. */
Datum
call_return_measure(FunctionCallInfo fcinfo, const Call *call, const EntryContents *entry,
					int measure)
{
	const ScalarMeasure *scalar = &call->reader->layout->measures[measure].scalar;
	const bool is_sketch = measure_is_sketch(&call->reader->rollup->measures[measure]);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup measure", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	NullableDatum result = reader_measure(call->reader, entry, measure);

	MemoryContextSwitchTo(outer);
	if (!result.isnull)
		result.value = datumCopy(result.value, !is_sketch && scalar->by_value,
								 is_sketch ? -1 : scalar->length);
	MemoryContextDelete(memory);
	fcinfo->isnull = result.isnull;
	return result.value;
}
