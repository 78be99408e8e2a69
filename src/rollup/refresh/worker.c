/*
 * worker.c
 *		The background worker that refreshes one rollup, and exits.
 *
 * tables/schedule.c starts it.  The rollup's owner may have no right to log in, so the worker
 * connects as the bootstrap superuser, as autovacuum does, and becomes the owner before it
 * evaluates anything.
 *
 * Nobody sees what a worker prints.  An error is recorded for hc_rollups.last_error, and is logged
 * only if it differs from the one before.  A warning about the counts also shows in "health".
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/lmgr.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/tables/attempt.h"
#include "rollup/refresh/give_way.h"
#include "rollup/definition/owner.h"
#include "rollup/refresh/refresh.h"
#include "rollup/sources/table/capture/replica.h"
#include "rollup/definition/load.h"
#include "rollup/tables/schedule.h"

extern PGDLLEXPORT void hc_refresh_worker(Datum argument);

static bool has_finished = false;

/* pg_restore can load the tables in any order, and it makes the triggers early if it has -j. */
static bool
restore_is_running(void)
{
	for (int i = 1; i <= pgstat_fetch_stat_numbackends(); i++)
	{
#if PG_VERSION_NUM >= 160000
		const PgBackendStatus *backend = &pgstat_get_local_beentry_by_index(i)->backendStatus;
#else
		const PgBackendStatus *backend = &pgstat_fetch_stat_local_beentry(i)->backendStatus;
#endif

		if (backend->st_databaseid == MyDatabaseId &&
			strcmp(backend->st_appname, "pg_restore") == 0)
			return true;
	}
	return false;
}

/* Whether the rollup's tables are being filled by someone else, whom a refresh would disturb. */
static bool
is_being_copied(const Rollup *rollup, const RollupState *state, bool has_problem)
{
	if (state->exists && state->epoch == state_epoch(rollup))
		return false;
	return has_problem || restore_is_running() || replica_has_subscription(rollup);
}

static bool
is_due(const Rollup *rollup, const RollupState *state)
{
	const TimestampTz now = GetCurrentTimestamp();

	return !state->exists || state->last_refresh > now ||
		   now - state->last_refresh >= schedule_period(rollup);
}

/* Returns false if it left the refresh to a later worker. */
static bool
refresh_as_owner(Oid definition)
{
	/* Another refresh, or a change of the definition, has this lock. */
	if (!ConditionalLockRelationOid(definition, ShareUpdateExclusiveLock))
		return false;
	UnlockRelationOid(definition, ShareUpdateExclusiveLock);

	Rollup *rollup = rollup_try_load(definition);

	if (rollup == NULL || rollup->refresh_every == NULL)
		return true;

	/* The restrictions keep the owner's code from taking back the role, or deferring any work. */
	SetSessionAuthorization(rollup->owner, superuser_arg(rollup->owner));
	SetUserIdAndSecContext(rollup->owner,
						   SECURITY_LOCAL_USERID_CHANGE | SECURITY_RESTRICTED_OPERATION);
	pgstat_report_activity(STATE_RUNNING, psprintf("refreshing rollup %s",
												   sql_relation(rollup->relations[ROLLUP_VIEW])));
	owner_check_caller(rollup);
	rollup_complete(rollup);

	const RollupState state = state_read(rollup, GetActiveSnapshot());
	const bool has_problem =
		OidIsValid(rollup->source) && source_kind_of(rollup)->find_problem(rollup, &state) != NULL;

	if (is_being_copied(rollup, &state, has_problem))
		return false;
	if (!is_due(rollup, &state))
		return true;

	/* The log has had its warning, and "health" goes on showing it. */
	if ((state.health_flags != 0 || has_problem) && log_min_messages == WARNING)
		SetConfigOption("log_min_messages", "error", PGC_SUSET, PGC_S_OVERRIDE);
	PreventCommandIfReadOnly("hc_refresh_rollup()");
	(void) refresh_as_asked(rollup, false, DT_NOBEGIN, DT_NOEND);
	return true;
}

static void
run_transaction(Oid definition)
{
	SetCurrentStatementStartTimestamp();
	StartTransactionCommand();
	PushActiveSnapshot(GetTransactionSnapshot());

	const bool is_done = refresh_as_owner(definition);

	PopActiveSnapshot();
	CommitTransactionCommand();
	attempt_finish(definition, is_done ? NULL : "");
}

static bool
gave_way(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_QUERY_CANCELED ||
		   error->sqlerrcode == ERRCODE_LOCK_NOT_AVAILABLE ||
		   ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_TRANSACTION_ROLLBACK;
}

/* The recorded message may have been cut. */
static bool
is_new_error(Oid definition, const char *message)
{
	const Attempt last = attempt_read(definition);

	return last.error[0] == '\0' || strncmp(message, last.error, strlen(last.error)) != 0;
}

/* A FATAL error, as from pg_terminate_backend(), is not caught below. */
static void
record_termination(int status, Datum definition)
{
	(void) status;
	if (!has_finished && OidIsValid(MyDatabaseId))
		attempt_finish(DatumGetObjectId(definition),
					   "the background worker was terminated; see the server's log");
}

/* The process exits with 0 also after an error, or the postmaster would log a line each time. */
void
hc_refresh_worker(Datum argument)
{
	const Oid definition = DatumGetObjectId(argument);
	Oid database;

	memcpy(&database, MyBgworkerEntry->bgw_extra, sizeof(Oid));
	before_shmem_exit(record_termination, argument);
	pqsignal(SIGTERM, die);
	BackgroundWorkerUnblockSignals();
	BackgroundWorkerInitializeConnectionByOid(database, InvalidOid, 0);

	/* What this process reads must start no other. */
	schedule_is_enabled = false;
	SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET, PGC_S_OVERRIDE);
	give_way_to_others();

	PG_TRY();
	{
		run_transaction(definition);
	}
	PG_CATCH();
	{
		HOLD_INTERRUPTS();
		MemoryContextSwitchTo(TopMemoryContext);

		const ErrorData *error = CopyErrorData();
		const char *message = gave_way(error) ? "" : error->message;

		if (message[0] != '\0' && is_new_error(definition, message))
			EmitErrorReport();
		FlushErrorState();
		AbortOutOfAnyTransaction();
		attempt_finish(definition, message);
	}
	PG_END_TRY();
	has_finished = true;
}
