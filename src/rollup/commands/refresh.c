/*
 * refresh.c
 *		hc_refresh_rollup.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/timestamp.h"

#include "rollup/refresh/refresh.h"
#include "rollup/definition/find.h"
#include "rollup/tables/attempt.h"

/* A scheduler may show its errors to nobody, so hc_rollups.last_error has them too. */
static int64
refresh_and_record(const Rollup *rollup)
{
	MemoryContext memory = CurrentMemoryContext;
	volatile int64 changes = 0;

	PG_TRY();
	{
		changes = refresh_as_asked(rollup, false, DT_NOBEGIN, DT_NOEND);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(memory);
		attempt_finish(rollup->relations[ROLLUP_DEFINITION], CopyErrorData()->message);
		PG_RE_THROW();
	}
	PG_END_TRY();
	return changes;
}

PG_FUNCTION_INFO_V1(hc_refresh_rollup);
Datum
hc_refresh_rollup(PG_FUNCTION_ARGS)
{
	const bool rebuilds = !PG_ARGISNULL(1) || !PG_ARGISNULL(2);
	const TimestampTz since = PG_ARGISNULL(1) ? DT_NOBEGIN : PG_GETARG_TIMESTAMPTZ(1);
	const TimestampTz until = PG_ARGISNULL(2) ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(2);

	PreventCommandIfReadOnly("hc_refresh_rollup()");
	if (PG_ARGISNULL(0))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"name\" cannot be NULL")));

	const Rollup *rollup = rollup_find_owned(PG_GETARG_TEXT_PP(0), false);

	if (rebuilds)
		PG_RETURN_INT64(refresh_as_asked(rollup, true, since, until));
	PG_RETURN_INT64(refresh_and_record(rollup));
}
