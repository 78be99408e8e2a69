/*
 * arguments.c
 *		Reading the arguments of the functions that ask about keys.
 */
#include "postgres.h"

#include "core/spread/spread.h"
#include "pg/arguments.h"
#include "pg/result.h"

uint64
count_argument(FunctionCallInfo fcinfo, int argument, const char *name)
{
	const int64 value = PG_GETARG_INT64(argument);

	if (value < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be at least 0, not %lld", name, (long long) value)));
	return (uint64) value;
}

Period
period_argument(FunctionCallInfo fcinfo, int argument, Extent extent)
{
	const Settings settings = default_settings();

	if (PG_ARGISNULL(argument))
		return (Period){.counts = summary_empty(&settings)};

	const Summary summary = value_decode(PG_GETARG_DATUM(argument), extent);

	if (summary.shape.measure == MEASURE_COUNT)
		return (Period){summary, {summary.total, summary.total, summary.total}};

	const Summary counts = spread_as_counts(&summary, current_arena());

	return (Period){counts, spread_total(&summary, &counts)};
}

void
warn_if_few_names(FunctionCallInfo fcinfo, const Summary *summary, uint64 k)
{
	if (k <= summary->name_count || summary_unlisted_max(summary) == 0)
		return;
	if (!fcinfo->flinfo->fn_retset)
		result_forbid_reuse(fcinfo);
	if (result_should_warn())
		ereport(WARNING, (errmsg("the sketch names only %u keys, fewer than the %llu asked for",
								 summary->name_count, (unsigned long long) k),
						  errhint("Ask for fewer, or build the sketch with a larger capacity.")));
}
