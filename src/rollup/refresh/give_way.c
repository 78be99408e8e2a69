/*
 * give_way.c
 *		Having a background refresh give way to DDL, as autovacuum does.
 *
 * Nobody asked for this refresh, so an ALTER TABLE must not wait minutes for it while every writer
 * queues up behind the ALTER.  The worker cannot watch for that by itself, since it may spend all
 * its time within one query.  But the server already does it for autovacuum: a backend that has
 * waited deadlock_timeout for a lock cancels the holder if that has the flag PROC_IS_AUTOVACUUM,
 * and DROP DATABASE ends such processes.  So the worker sets that flag.
 *
 * The flag has one more effect: CREATE INDEX CONCURRENTLY does not wait for our snapshot.  The new
 * index may then lack rows that the snapshot still sees, so the planner must not use it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "optimizer/plancat.h"
#include "storage/proc.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "rollup/refresh/give_way.h"

/* A worker that cannot have a lock this soon leaves the refresh to a later one. */
#define LOCK_PATIENCE "100ms"

static get_relation_info_hook_type next_hook = NULL;

static bool
is_newer_than_snapshot(Oid index)
{
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));

	if (!HeapTupleIsValid(tuple))
		return true;

	const TransactionId validated_by = HeapTupleHeaderGetXmin(tuple->t_data);

	ReleaseSysCache(tuple);
	return XidInMVCCSnapshot(validated_by, GetActiveSnapshot());
}

static void
hide_new_indexes(PlannerInfo *root, Oid relid, bool is_parent, RelOptInfo *table)
{
	ListCell *item;

	foreach (item, table->indexlist)
	{
		if (ActiveSnapshotSet() &&
			is_newer_than_snapshot(lfirst_node(IndexOptInfo, item)->indexoid))
			table->indexlist = foreach_delete_current(table->indexlist, item);
	}
	if (next_hook != NULL)
		next_hook(root, relid, is_parent, table);
}

void
give_way_to_others(void)
{
	LWLockAcquire(ProcArrayLock, LW_EXCLUSIVE);
	MyProc->statusFlags |= PROC_IS_AUTOVACUUM;
	ProcGlobal->statusFlags[MyProc->pgxactoff] = MyProc->statusFlags;
	LWLockRelease(ProcArrayLock);

	next_hook = get_relation_info_hook;
	get_relation_info_hook = hide_new_indexes;

	/* Parallel workers would hold locks without the flag. */
	SetConfigOption("max_parallel_workers_per_gather", "0", PGC_SUSET, PGC_S_OVERRIDE);
#if PG_VERSION_NUM >= 170000
	SetConfigOption("transaction_timeout", "0", PGC_SUSET, PGC_S_OVERRIDE);
#endif
	SetConfigOption("lock_timeout", LOCK_PATIENCE, PGC_SUSET, PGC_S_OVERRIDE);
}
