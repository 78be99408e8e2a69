/*
 * progress.c
 *		Notices from a long backfill.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/timestamp.h"

#include "rollup/progress.h"

/* Each phase reports when it has done this many rows, and from then on by the clock. */
#define ROWS_PER_STEP 250000
#define MILLISECONDS_PER_NOTICE 5000

static char rollup_name[NAMEDATALEN];
static long long rows_read;
static long long rows_sketched;
static TimestampTz last_notice;

void
progress_begin(const Rollup *rollup)
{
	strlcpy(rollup_name, rollup->name, sizeof(rollup_name));
	rows_read = 0;
	rows_sketched = 0;
}

static bool
notice_is_due(long long rows)
{
	if (rows % ROWS_PER_STEP != 0)
		return false;

	TimestampTz now = GetCurrentTimestamp();

	if (rows > ROWS_PER_STEP &&
		!TimestampDifferenceExceeds(last_notice, now, MILLISECONDS_PER_NOTICE))
		return false;
	last_notice = now;
	return true;
}

PG_FUNCTION_INFO_V1(hc_rollup_progress);
Datum
hc_rollup_progress(PG_FUNCTION_ARGS)
{
	bool sketched = PG_GETARG_BOOL(0);

	if (!sketched && notice_is_due(++rows_read))
		ereport(NOTICE, (errmsg("rollup \"%s\": read %lld rows", rollup_name, rows_read),
						 errhidecontext(true)));
	if (sketched && notice_is_due(++rows_sketched))
		ereport(NOTICE, (errmsg("rollup \"%s\": sketched %lld of %lld rows", rollup_name,
								rows_sketched, rows_read),
						 errhidecontext(true)));
	PG_RETURN_BOOL(true);
}
