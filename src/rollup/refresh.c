/*
 * refresh.c
 *		Refreshing a rollup.
 *
 * A refresh takes one snapshot, in which the source equals the store plus the queue, and moves
 * what it sees of the queue into the store.  It blocks neither writers nor readers.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/owner.h"
#include "rollup/partitions.h"
#include "rollup/refresh.h"
#include "rollup/source.h"
#include "rollup/store.h"
#include "rollup/triggers.h"

/* A time that a user gave, as a cast to the type of the time column would make it. */
static Datum
to_column_type(const Rollup *rollup, TimestampTz time)
{
	if (rollup->bucketing.type == TIMESTAMPTZOID)
		return TimestampTzGetDatum(time);
	return DirectFunctionCall1(rollup->bucketing.type == DATEOID ? timestamptz_date
																 : timestamptz_timestamp,
							   TimestampTzGetDatum(time));
}

/*
 * The source comes first, as for writers and DDL.  The lock that keeps refreshes apart is on the
 * definition because on a table it would hold off autovacuum.
 */
Rollup *
refresh_lock(const Rollup *rollup)
{
	LockRelationOid(rollup->source, AccessShareLock);
	LockRelationOid(rollup->parts[PART_DEFINITION], ShareUpdateExclusiveLock);

	Rollup *current = rollup_load(rollup->parts[PART_DEFINITION]);

	if (current->owner != rollup->owner || current->source != rollup->source)
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("rollup \"%s\" was concurrently altered", rollup->name)));
	return current;
}

/*
 * Rows of an unfinished statement are in the source but not yet in the queue, so a rebuild would
 * count them twice.
 */
static void
check_not_being_written(const Rollup *rollup, const List *tables)
{
	const ListCell *cell;

	foreach (cell, tables)
	{
		Relation table = table_open(lfirst_oid(cell), NoLock);

		if (table->rd_refcnt > 1 && CheckRelationLockedByMe(table, RowExclusiveLock, false))
			ereport(ERROR,
					(errcode(ERRCODE_OBJECT_IN_USE),
					 errmsg("cannot refresh rollup \"%s\" from a statement that writes to \"%s\"",
							rollup->name, RelationGetRelationName(table))));
		table_close(table, NoLock);
	}
}

/*
 * TRUNCATE and COPY FREEZE ignore snapshots, so lock the partitions before taking one.  Above READ
 * COMMITTED the snapshot may be older than another refresh; writing the state row finds that out.
 */
static RollupJob
begin_refresh(const Rollup *rollup)
{
	check_not_being_written(rollup, find_all_inheritors(rollup->source, AccessShareLock, NULL));
	owner_check_source(rollup);

	RollupJob job = job_begin(rollup, GetTransactionSnapshot());

	rollup_bind_parts(rollup);
	job_run(&job, "INSERT INTO {state} (last_refresh) VALUES (clock_timestamp())"
				  " ON CONFLICT (singleton) DO UPDATE SET last_refresh = excluded.last_refresh");
	return job;
}

void
refresh_new(const Rollup *rollup, bool backfill)
{
	RollupJob job = begin_refresh(rollup);
	const char *counted = partitions_catch_up(&job, triggers_row_trigger(rollup), false);

	if (backfill)
		store_rebuild_times(&job, counted, to_column_type(rollup, DT_NOBEGIN),
							to_column_type(rollup, DT_NOEND));
	job_end(&job);
}

/* Any change still queued after the rebuilds is one that could not be applied. */
static void
report_unapplied(const RollupJob *job)
{
	job_run(job,
			"SELECT count(*), min(bucket)::text, max(bucket)::text FROM {queue} WHERE delta <= 0");

	long long count = DatumGetInt64(job_value(0, 0, NULL));

	if (count == 0)
		return;
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("rollup \"%s\" could not apply %lld change",
						   "rollup \"%s\" could not apply %lld changes", count, job->rollup->name,
						   count),
			 errdetail("Buckets from %s to %s have counted rows that the source no longer has, and "
					   "keep their history.",
					   TextDatumGetCString(job_value(0, 1, NULL)),
					   TextDatumGetCString(job_value(0, 2, NULL))),
			 errhint("To rebuild them from the rows that remain, call hc_refresh_rollup with "
					 "\"since\" and \"until\".")));
	job_run(job, "UPDATE {state} SET unapplied = unapplied + {}, last_unapplied = last_refresh",
			psprintf("%lld", count));
}

/* Returns the row trigger. */
static Oid
check_capture(const Rollup *rollup)
{
	Oid row_trigger = triggers_row_trigger(rollup);

	source_check(rollup->source);
	if (!OidIsValid(row_trigger))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has lost its row trigger on \"%s\"", rollup->name,
							   get_rel_name(rollup->source)),
						errhint("Drop the rollup and create it again.")));

	const char *problem = triggers_problem(rollup);

	if (problem != NULL)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" may be missing changes: %s", rollup->name, problem)));
	return row_trigger;
}

PG_FUNCTION_INFO_V1(hc_refresh_rollup);
Datum
hc_refresh_rollup(PG_FUNCTION_ARGS)
{
	bool rebuild = !PG_ARGISNULL(1) || !PG_ARGISNULL(2);
	TimestampTz since = PG_ARGISNULL(1) ? DT_NOBEGIN : PG_GETARG_TIMESTAMPTZ(1);
	TimestampTz until = PG_ARGISNULL(2) ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(2);

	PreventCommandIfReadOnly("hc_refresh_rollup()");
	if (PG_ARGISNULL(0))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"name\" cannot be NULL")));
	if (since >= until)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"since\" must be before \"until\"")));

	const Rollup *rollup = refresh_lock(rollup_find_owned(PG_GETARG_TEXT_PP(0), false));
	Oid row_trigger = check_capture(rollup);
	RollupJob job = begin_refresh(rollup);

	job_run(&job, "SELECT count(*) FROM {queue}");

	int64 waiting = DatumGetInt64(job_value(0, 0, NULL));
	const char *counted = partitions_catch_up(&job, row_trigger, true);

	if (rebuild)
		store_rebuild_times(&job, counted, to_column_type(rollup, since),
							to_column_type(rollup, until == DT_NOEND ? until : until - 1));
	store_expire(&job);
	store_rebuild_changed(&job, counted);
	report_unapplied(&job);
	store_fold_queue(&job);
	job_end(&job);
	PG_RETURN_INT64(waiting);
}
