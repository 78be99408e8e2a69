/*
 * refresh.c
 *		hc_refresh_rollup, and the refreshes that other commands need.
 *
 * A refresh moves what its snapshot sees of the queue into the store.  It blocks neither writers
 * nor readers.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/capture/batch.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/source.h"
#include "rollup/definition/structure.h"
#include "rollup/definition/triggers.h"
#include "rollup/format1/format1.h"
#include "rollup/read/grant.h"
#include "rollup/refresh/pass.h"
#include "rollup/refresh/refresh.h"
#include "rollup/refresh/serializable.h"
#include "rollup/storage/waiting.h"

/* What a refresh does beyond the usual. */
typedef struct Extras
{
	Period rebuilt;
	bool is_drain; /* before another command, which may be the cure for a usurper */
	bool settles;
	bool is_repointed;
	bool missed_rows;
} Extras;

/*
 * Whether a statement has changed the table, and has yet to fire its triggers for that.  A deferred
 * constraint leaves triggers pending too, so some statement must also be under way: one that has
 * the table open, or one that is firing the triggers behind which those of a cascade wait.
 */
static bool
has_unqueued_changes(Oid relid)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, relid);
#if PG_VERSION_NUM >= 170000
	if (!LockHeldByMe(&tag, RowExclusiveLock, false))
#else
	if (!LockHeldByMe(&tag, RowExclusiveLock))
#endif
		return false;

	Relation table = relation_open(relid, NoLock);
	const bool is_open = table->rd_refcnt > 1;

	relation_close(table, NoLock);
	return (is_open || DatumGetInt32(OidFunctionCall0(F_PG_TRIGGER_DEPTH)) > 0) &&
		   AfterTriggerPendingOnRel(relid);
}

/*
 * Rows of an unfinished statement are in the source but not yet in the queue, so a rebuild would
 * count them twice.
 */
static void
check_not_being_written(const Rollup *rollup)
{
	const List *tables =
		OidIsValid(rollup->source) ? find_all_inheritors(rollup->source, NoLock, NULL) : NIL;
	bool is_written = batch_holds_rows(rollup);
	const ListCell *item;

	foreach (item, tables)
		is_written = is_written || has_unqueued_changes(lfirst_oid(item));
	if (is_written)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_IN_USE),
				 errmsg("cannot refresh rollup \"%s\" from a statement that writes to \"%s\"",
						rollup->name, get_rel_name(rollup->source))));
}

static void
warn_of_usurper(const Rollup *rollup, const RollupState *state)
{
	if (OidIsValid(state_usurper(rollup, state)))
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" follows \"%s\", and another table has taken its name \"%s\"",
						rollup->name, get_rel_name(rollup->source), state->source_name),
				 errhint("Say which table it is to follow with hc_alter_rollup(name, 'source', "
						 "table).")));
}

/* Returns the number of changes that were waiting. */
static int64
run_refresh(const Rollup *rollup, const Extras *extras)
{
	check_not_being_written(rollup);

	Pass *pass = pass_begin(rollup, GetTransactionSnapshot());
	Survey *survey = &pass->survey;

	if (extras->is_repointed)
		pass->state.source_schema = pass->state.source_name = NULL;
	if (!extras->is_drain)
		warn_of_usurper(rollup, &pass->state);

	/* Doubts that belong to no entry go with any act by which the user answers them. */
	if (extras->settles || extras->is_repointed || periods_overlap(extras->rebuilt, ALL_TIME))
		pass->state.doubts &= ~DOUBTS_OF_ROLLUP;
	if (extras->missed_rows)
		pass->state.doubts |= DOUBT_MISSED;

	pass_expire(pass, false);
	survey->rebuilt = survey_whole_buckets(survey, extras->rebuilt);
	survey->settles = extras->settles;
	apply_changes(pass);
	upkeep_finalize(pass);
	waiting_delete(&pass->job);

	const int64 changes = survey->changes;

	pass_end(pass);
	return changes;
}

void
refresh_drain(const Rollup *rollup)
{
	(void) run_refresh(rollup, &(Extras){.rebuilt = NO_PERIOD, .is_drain = true});
}

void
refresh_repointed(const Rollup *rollup)
{
	(void) run_refresh(rollup, &(Extras){.rebuilt = NO_PERIOD, .is_repointed = true});
}

void
refresh_settle(const Rollup *rollup)
{
	(void) run_refresh(rollup, &(Extras){.rebuilt = NO_PERIOD, .settles = true});
}

/* A backfill reads the partitions that are there as new ones.  Without it they are just noted. */
void
refresh_new(const Rollup *rollup, bool backfill)
{
	check_not_being_written(rollup);
	if (rollup->format == 1)
	{
		RollupJob job = job_begin(rollup, GetTransactionSnapshot());

		rollup_bind_parts(rollup);
		state_note_refresh(&job);
		format1_begin(&job, backfill);
		job_end(&job);
		return;
	}

	Pass *pass = pass_begin(rollup, GetTransactionSnapshot());

	pass_expire(pass, false);
	pass->survey.is_strict = true;
	if (backfill)
		apply_changes(pass);
	pass_end(pass);
}

/*
 * Returns whether writes may have gone unseen.  That includes a trigger that is enabled, but not
 * ALWAYS, which is how DISABLE TRIGGER ALL and then ENABLE TRIGGER ALL leave it.
 */
static bool
check_capture(const Rollup *rollup)
{
	if (!OidIsValid(rollup->source))
		return false;
	source_check(rollup->source);
	if (!OidIsValid(triggers_row_trigger(rollup)))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has lost its row trigger on \"%s\"", rollup->name,
							   get_rel_name(rollup->source)),
						errhint("Repair it with hc_alter_rollup(name, 'source', table), which "
								"keeps its history.")));

	const char *problem = triggers_problem(rollup);

	if (problem != NULL)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" may be missing changes: %s", rollup->name, problem)));
	return problem != NULL;
}

static int64
refresh_format1(Rollup *rollup, TimestampTz since, TimestampTz until)
{
	check_not_being_written(rollup);
	owner_check_source(rollup);
	structure_check_rollup(rollup, RowExclusiveLock);

	RollupJob job = job_begin(rollup, GetTransactionSnapshot());

	rollup_bind_parts(rollup);
	state_note_refresh(&job);

	const int64 waiting = format1_refresh(&job, since, until);

	job_end(&job);
	refresh_try_upgrade(rollup);
	return waiting;
}

Period
refresh_period(const Rollup *rollup, TimestampTz since, TimestampTz until)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, 0);

	if (since >= until)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"since\" must be before \"until\"")));
	return (Period){
		entry_seconds(rollup, bucket_time(bucketing, since)),
		entry_seconds(rollup, bucket_time(bucketing, until == DT_NOEND ? until : until - 1))};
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

	Rollup *rollup = rollup_find_owned(PG_GETARG_TEXT_PP(0), false);
	Extras extras = {.rebuilt = rebuilds ? refresh_period(rollup, since, until) : NO_PERIOD};

	rollup = refresh_lock(rollup, AccessShareLock);
	if (rebuilds && !OidIsValid(rollup->source))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has no source to rebuild from", rollup->name)));
	extras.missed_rows = check_capture(rollup);
	grant_tiers_view(rollup);

	const bool is_suspended = serializable_suspend();
	const int64 changes = rollup->format == 1
							  ? refresh_format1(rollup, since, rebuilds ? until : since)
							  : run_refresh(rollup, &extras);

	serializable_resume(is_suspended);
	PG_RETURN_INT64(changes);
}
