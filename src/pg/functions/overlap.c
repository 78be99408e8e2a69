/*
 * overlap.c
 *		hc_overlap.
 */
#include "postgres.h"

#include "core/ask/overlap.h"
#include "pg/functions/arguments.h"
#include "pg/datum/result.h"

static void
warn_of_small_sample(FunctionCallInfo fcinfo)
{
	result_forbid_reuse(fcinfo);
	if (result_should_warn())
		ereport(
			WARNING,
			(errmsg("the overlap is rough: too few keys of one sketch fall in the other's sample"),
			 errhint("Build the sketches with a larger \"sample\".")));
}

PG_FUNCTION_INFO_V1(hc_overlap);
Datum
hc_overlap(PG_FUNCTION_ARGS)
{
	const Period old = period_argument(fcinfo, 0, EXTENT_WHOLE);
	const Period new = period_argument(fcinfo, 1, EXTENT_WHOLE);
	const Overlap overlap = overlap_estimate(&old.counts, &new.counts, current_arena());
	const NullableDatum columns[] = {{count_datum(overlap.only_old), false},
									 {count_datum(overlap.in_both), false},
									 {count_datum(overlap.only_new), false}};

	if (overlap.is_rough)
		warn_of_small_sample(fcinfo);
	return result_record(result_descriptor(fcinfo), columns);
}
