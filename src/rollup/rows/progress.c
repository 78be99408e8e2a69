/*
 * progress.c
 *		Notices from a long scan of the source.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/timestamp.h"

#include "rollup/rows/progress.h"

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
notice_is_due(long long before, long long after)
{
	if (before / ROWS_PER_STEP == after / ROWS_PER_STEP)
		return false;

	TimestampTz now = GetCurrentTimestamp();

	if (before >= ROWS_PER_STEP &&
		!TimestampDifferenceExceeds(last_notice, now, MILLISECONDS_PER_NOTICE))
		return false;
	last_notice = now;
	return true;
}

void
progress_count(ProgressPhase phase, int64 rows)
{
	long long *done = phase == PROGRESS_READ ? &rows_read : &rows_sketched;

	*done += rows;
	if (!notice_is_due(*done - rows, *done))
		return;

	const long long steps = *done - *done % ROWS_PER_STEP;

	ereport(NOTICE,
			(phase == PROGRESS_READ ? errmsg("rollup \"%s\": read %lld rows", rollup_name, steps)
									: errmsg("rollup \"%s\": sketched %lld of %lld rows",
											 rollup_name, steps, rows_read),
			 errhidecontext(true)));
}

/* The statements of format 1 count their rows with this. */
PG_FUNCTION_INFO_V1(hc_rollup_progress);
Datum
hc_rollup_progress(PG_FUNCTION_ARGS)
{
	progress_count(PG_GETARG_BOOL(0) ? PROGRESS_SKETCHED : PROGRESS_READ, 1);
	PG_RETURN_BOOL(true);
}
