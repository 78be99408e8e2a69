/*
 * health.c
 *		Whether the triggers of a table are telling its rollup of every change.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "rollup/sources/table/health.h"
#include "rollup/sources/table/capture/batch.h"
#include "rollup/definition/owner.h"
#include "rollup/sources/table/capture/eligibility.h"
#include "rollup/sources/table/capture/triggers.h"

/* This takes no lock: a load that has truncated a partition must not hold up the list. */
static bool
has_unlogged_rows(Oid source)
{
	const List *tables = find_all_inheritors(source, NoLock, NULL);
	const ListCell *cell;

	foreach (cell, tables)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(tuple))
			continue;

		char persistence = ((Form_pg_class) GETSTRUCT(tuple))->relpersistence;

		ReleaseSysCache(tuple);
		if (persistence == RELPERSISTENCE_UNLOGGED)
			return true;
	}
	return false;
}

/* A foreign partition's rows are counted when it is attached, but its writes fire no trigger here.
 */
static bool
has_foreign_partition(Oid source)
{
	return get_rel_relkind(source) == RELKIND_PARTITIONED_TABLE && table_why_polled(source) != NULL;
}

const char *
table_find_problem(const Rollup *rollup, const RollupState *state)
{
	if (!owner_trusts_source(rollup))
		return "its source has another owner";

	Oid namesake = state_table_with_source_name(rollup, state);

	if (OidIsValid(namesake))
		return psprintf("its source is now %s, and another table is named %s",
						sql_visible_name(rollup->source), sql_visible_name(namesake));
	if (state_saw_crash(rollup, state, GetActiveSnapshot()) && has_unlogged_rows(rollup->source))
		return "a crash has emptied its unlogged source";
	if (has_foreign_partition(rollup->source))
		return "its source has a partition on another server, and must be polled";
	return triggers_problem(rollup);
}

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

/*
 * Returns whether writes may have gone unseen.  That includes a trigger that is enabled, but not
 * ALWAYS, which is how DISABLE TRIGGER ALL and then ENABLE TRIGGER ALL leave it.
 */
static bool
check_capture(const Rollup *rollup)
{
	if (!OidIsValid(rollup->source))
		return false;
	table_check_eligible(rollup->source);
	if (!OidIsValid(triggers_row_trigger(rollup)))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("rollup \"%s\" has lost its row trigger on \"%s\"", rollup->name,
							   get_rel_name(rollup->source)),
						errhint("Repair it with hc_alter_rollup(name, 'source', table), which "
								"keeps its history.")));
	if (has_foreign_partition(rollup->source))
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" misses changes to the foreign partitions of \"%s\"",
						rollup->name, get_rel_name(rollup->source)),
				 errhint("To have the rollup poll it, set freeze_after with hc_alter_rollup, "
						 "and then set its source again.")));

	const char *problem = triggers_problem(rollup);

	if (problem != NULL)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" may be missing changes: %s", rollup->name, problem)));
	return problem != NULL;
}

int
table_check_refresh(const Rollup *rollup, RefreshCause cause)
{
	const bool may_have_missed = cause == REFRESH_ASKED && check_capture(rollup);

	check_not_being_written(rollup);
	return may_have_missed ? HEALTH_MISSED : 0;
}

void
table_warn_of_swapped_source(const Rollup *rollup, const RollupState *state)
{
	if (OidIsValid(state_table_with_source_name(rollup, state)))
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" follows \"%s\", and another table has taken its name \"%s\"",
						rollup->name, get_rel_name(rollup->source), state->source_name),
				 errhint("Say which table it is to follow with hc_alter_rollup(name, 'source', "
						 "table).")));
}
