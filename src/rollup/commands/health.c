/*
 * health.c
 *		What hc_rollups says of a rollup whose objects are in order.
 */
#include "postgres.h"

#include "access/table.h"
#include "miscadmin.h"
#include "storage/predicate.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/commands/health.h"
#include "rollup/tables/attempt.h"
#include "rollup/tables/schedule.h"
#include "rollup/sources/source.h"
#include "rollup/tables/waiting.h"

/* A refresh is overdue after this many times refresh_every, which allows for one that is slow. */
#define OVERDUE_PERIODS 3

/*
 * Without refresh_every, only the harm tells.  A read merges each waiting row of the queue anew,
 * and with this many a read of the whole rollup takes some tenths of a second.
 */
#define OVERDUE_QUEUE_ROWS 100000

typedef struct WaitingCount
{
	AttrNumber column; /* invalid in format 1, where each row is one change */
	Waiting waiting;
} WaitingCount;

static bool
count_changes(TupleTableSlot *row, void *context)
{
	WaitingCount *count = context;

	count->waiting.rows++;
	if (count->column == InvalidAttrNumber)
		count->waiting.changes++;
	else if (!row->tts_isnull[count->column - 1])
		count->waiting.changes += DatumGetInt32(row->tts_values[count->column - 1]);
	return true;
}

Waiting
health_count_waiting(const Rollup *rollup)
{
	const Oid queue = rollup->relations[ROLLUP_QUEUE];
	Relation table = table_open(queue, NoLock);
	WaitingCount count = {rollup->format == 1 ? InvalidAttrNumber : get_attnum(queue, "changes"),
						  {0}};

	/* Any insert changes the count, but a scan of some pages does not tell SERIALIZABLE so. */
	PredicateLockRelation(table, GetActiveSnapshot());
	waiting_visit(queue, GetActiveSnapshot(), count_changes, &count);
	table_close(table, NoLock);
	return count.waiting;
}

static const char *
describe_health_flags(int health_flags)
{
	if (health_flags & HEALTH_MISSED)
		return "it may have missed changes while a trigger was disabled";
	if (health_flags & HEALTH_LOST)
		return "rows have left its source unseen";
	if (health_flags & HEALTH_SKIPPED)
		return "it has left out rows on which a measure fails";
	if (health_flags & HEALTH_RETURNED)
		return "it no longer counts the rows of a partition that came back empty";
	if (health_flags & HEALTH_UNCOUNTED)
		return "it lacks old rows of a table that was attached";
	if (health_flags & HEALTH_ASSUMED)
		return "it took inserted rows for rows that had left";
	if (health_flags & HEALTH_RELOAD)
		return "other rows were added where a partition was truncated or replaced";
	if (health_flags & HEALTH_UNAPPLIED)
		return "a refresh could not apply some changes";
	return health_flags != 0 ? "it may differ from its source" : "ok";
}

/*
 * A rollup that nobody has used for a while has had no refresh, and nothing is wrong with that.  So
 * reading hc_rollups starts a worker if one is due.  While that worker is new, the refresh is not
 * called overdue, unless the one before it failed.
 */
static bool
is_overdue(const Rollup *rollup, const RollupState *state, Waiting waiting)
{
	const int64 period = schedule_period(rollup);

	if (period == 0)
		return waiting.rows >= OVERDUE_QUEUE_ROWS;
	if (waiting.rows == 0 && !source_kind_of(rollup)->is_polled)
		return false;

	const Attempt last = attempt_read(rollup->relations[ROLLUP_DEFINITION]);
	const TimestampTz now = GetCurrentTimestamp();
	const bool is_starting =
		schedule_start_if_due(rollup) || (last.is_under_way && now - last.time < period);

	return now - state->last_refresh > OVERDUE_PERIODS * period &&
		   !(is_starting && last.failures == 0);
}

const char *
health_describe(const Rollup *rollup, const RollupState *state, Waiting waiting)
{
	const char *problem =
		OidIsValid(rollup->source) ? source_kind_of(rollup)->find_problem(rollup, state) : NULL;
	const bool is_late = is_overdue(rollup, state, waiting);

	if (problem != NULL)
		return problem;
	return state->health_flags == 0 && is_late ? "a refresh is overdue"
											   : describe_health_flags(state->health_flags);
}

/* A message can quote a value of the source, which a reader of the rollup may have no right to. */
const char *
health_last_error(const Rollup *rollup)
{
	const Attempt last = attempt_read(rollup->relations[ROLLUP_DEFINITION]);

	if (last.error[0] == '\0')
		return NULL;
	return has_privs_of_role(GetUserId(), rollup->owner)
			   ? pstrdup(last.error)
			   : "a refresh failed; the owner of the rollup can see why";
}
