/*
 * schedule.c
 *		Starting a background worker when a rollup is due for a refresh.
 *
 * A scheduler that runs all the time needs shared_preload_libraries and a restart, and holds a
 * worker slot and a connection for each database.  But a rollup needs refreshing only while it is
 * in use, so its users can keep the time instead.  A transaction that has read or written a rollup
 * looks at the clock when it commits.  If the last attempt is older than refresh_every, it starts a
 * dynamic background worker, which refreshes that one rollup and exits; see refresh/worker.c.
 *
 * The transaction does not wait for the worker, and nothing here can fail it.  Waiting until the
 * commit lets the refresh see the transaction's own rows, and keeps it clear of its locks.
 *
 * Each backend remembers when a rollup will next be due, so that most commits only compare two
 * times.  Before it starts a worker it records the attempt, so that other backends do not.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "miscadmin.h"
#include "postmaster/bgworker.h"
#include "utils/guc.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "rollup/tables/schedule.h"
#include "rollup/tables/attempt.h"

/* How soon to try again if no worker was free, and at the soonest after a failure. */
#define RETRY_USECS USECS_PER_SEC

/* Each failure in a row doubles the wait, this many times at most. */
#define MAX_DOUBLINGS 4

/* A longer refresh_every counts as a century, which keeps sums of times from overflowing. */
#define MAX_PERIOD_USECS (36500.0 * USECS_PER_DAY)

typedef struct Timer
{
	Oid definition; /* hash key */
	int64 period;
	TimestampTz due; /* not before this time; another backend may have put it off since */
	bool is_used;	 /* by this transaction */
} Timer;

bool schedule_is_enabled = true;

static HTAB *timers = NULL;

/* The timers of this transaction, and the definitions that it has refreshed; in its memory. */
static List *used = NIL;
static List *refreshed = NIL;

void
schedule_init(void)
{
	DefineCustomBoolVariable("sketch.auto_refresh",
							 "Lets rollups start background workers that refresh them.", NULL,
							 &schedule_is_enabled, true, PGC_SUSET, 0, NULL, NULL, NULL);
}

int64
schedule_period(const Rollup *rollup)
{
	const Interval *every = rollup->refresh_every;

	if (every == NULL)
		return 0;

	const double days = (double) every->month * DAYS_PER_MONTH + every->day;

	return (int64) Max(1, Min(days * USECS_PER_DAY + (double) every->time, MAX_PERIOD_USECS));
}

static bool
start_worker(Oid definition)
{
	BackgroundWorker worker = {
		.bgw_name = "sketch refresh",
		.bgw_type = "sketch refresh",
		.bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
		.bgw_start_time = BgWorkerStart_RecoveryFinished,
		.bgw_restart_time = BGW_NEVER_RESTART,
		.bgw_library_name = "$libdir/sketch",
		.bgw_function_name = "hc_refresh_worker",
		.bgw_main_arg = ObjectIdGetDatum(definition),
	};

	memcpy(worker.bgw_extra, &MyDatabaseId, sizeof(Oid));
	return RegisterDynamicBackgroundWorker(&worker, NULL);
}

static bool
start_if_due(Timer *timer)
{
	const TimestampTz now = GetCurrentTimestamp();

	if (now < timer->due)
		return false;

	const Attempt last = attempt_read(timer->definition);
	const int64 wait =
		last.failures <= 0
			? timer->period
			: Max(timer->period << Min(last.failures - 1, MAX_DOUBLINGS), RETRY_USECS);

	/*
	 * An attempt in the future means that the clock was set back.  Look again within one period,
	 * since a refresh by hand may end the longer wait after a failure.
	 */
	if (last.time != 0 && last.time <= now + RETRY_USECS && now < last.time + wait)
	{
		timer->due = Min(last.time + wait, now + timer->period);
		return false;
	}

	Attempt next = last;

	next.time = now;
	next.is_under_way = true;
	attempt_write(timer->definition, &next);
	if (start_worker(timer->definition))
	{
		timer->due = now + timer->period;
		return true;
	}

	/* No worker is free.  Others, too, are to try again only after a while. */
	next.time = now - wait + RETRY_USECS;
	next.is_under_way = false;
	attempt_write(timer->definition, &next);
	timer->due = now + RETRY_USECS;
	return false;
}

static void
on_transaction(XactEvent event, void *unused)
{
	const ListCell *item;

	(void) unused;
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		return;

	const bool succeeds = event == XACT_EVENT_COMMIT || event == XACT_EVENT_PREPARE;

	foreach (item, refreshed)
	{
		if (succeeds)
			attempt_finish(lfirst_oid(item), NULL);
	}
	foreach (item, used)
	{
		Timer *timer = lfirst(item);

		timer->is_used = false;
		if (succeeds)
			(void) start_if_due(timer);
	}
	used = refreshed = NIL;
}

static void
watch_transactions(void)
{
	HASHCTL options = {.keysize = sizeof(Oid), .entrysize = sizeof(Timer)};

	if (timers != NULL)
		return;
	timers = hash_create("rollup timers", 16, &options, HASH_ELEM | HASH_BLOBS);
	RegisterXactCallback(on_transaction, NULL);
}

void
schedule_note_refresh(const Rollup *rollup)
{
	watch_transactions();

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	refreshed = list_append_unique_oid(refreshed, rollup->relations[ROLLUP_DEFINITION]);
	MemoryContextSwitchTo(outer);
}

/*
 * NULL if this process is not to start a worker for the rollup.  A restore, which is known by
 * check_function_bodies being off, may write to the source before the rollup's tables are whole.
 */
static Timer *
timer_of(const Rollup *rollup)
{
	bool found;

	if (rollup->refresh_every == NULL || !schedule_is_enabled || !check_function_bodies ||
		IsBinaryUpgrade || IsParallelWorker() || RecoveryInProgress())
		return NULL;
	watch_transactions();

	Timer *timer = hash_search(timers, &rollup->relations[ROLLUP_DEFINITION], HASH_ENTER, &found);

	if (!found)
		*timer = (Timer){.definition = rollup->relations[ROLLUP_DEFINITION]};
	if (timer->period != schedule_period(rollup))
	{
		timer->period = schedule_period(rollup);
		timer->due = 0;
	}
	return timer;
}

void
schedule_note_use(const Rollup *rollup)
{
	Timer *timer = timer_of(rollup);

	if (timer == NULL || timer->is_used)
		return;

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	used = lappend(used, timer);
	timer->is_used = true;
	MemoryContextSwitchTo(outer);
}

bool
schedule_start_if_due(const Rollup *rollup)
{
	Timer *timer = timer_of(rollup);

	return timer != NULL && !list_member_oid(refreshed, timer->definition) && start_if_due(timer);
}
