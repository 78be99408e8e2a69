/*
 * parallel.c
 *		Running a query without parallel workers when it may have to evaluate measures.
 *
 * While an UPDATE or DELETE waits in the queue, a reader rebuilds the entry from the source.  That
 * runs the measures' functions, which may be PARALLEL UNSAFE, and needs a subtransaction to skip
 * rows on which they fail.  Neither works in parallel mode, and the leader is in that mode as soon
 * as any part of the plan is parallel, such as a count of some other, large table.
 *
 * Declaring the views' functions PARALLEL UNSAFE would take parallel plans from every query that
 * mentions a rollup, and would need ALTER EXTENSION UPDATE.  Instead a hook looks at the queue when
 * a parallel plan starts.  If an entry needs rebuilding, the plan runs outside parallel mode, and
 * its Gather nodes do their work in the leader, as they do for a cursor.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "rollup/read/parallel.h"
#include "rollup/read/reader.h"
#include "rollup/read/rebuilds.h"
#include "rollup/definition/load.h"

static ExecutorStart_hook_type next_hook = NULL;

static bool
scans_table(const PlannedStmt *plan, Oid relid)
{
	const ListCell *item;

	foreach (item, plan->rtable)
	{
		const RangeTblEntry *table = lfirst_node(RangeTblEntry, item);

		if (table->rtekind == RTE_RELATION && table->relid == relid)
			return true;
	}
	return false;
}

/* A reader merges results with the measure's own aggregate, even if no entry needs rebuilding. */
static bool
runs_unsafe_code(EntryReader *reader)
{
	for (int m = 0; m < reader->rollup->nmeasures; m++)
	{
		const Oid merge = reader->rollup->measures[m].merge;

		if (OidIsValid(merge) && func_parallel(merge) == PROPARALLEL_UNSAFE)
			return true;
	}
	return rebuilds_are_waiting(reader);
}

/* A rollup's views name its definition in a constant, so the plan lists it as a dependency. */
static bool
may_rebuild(const QueryDesc *query)
{
	List *seen = NIL;
	const ListCell *item;

	foreach (item, query->plannedstmt->relationOids)
	{
		const Oid relid = lfirst_oid(item);

		if (get_rel_relkind(relid) != RELKIND_VIEW || list_member_oid(seen, relid))
			continue;
		seen = lappend_oid(seen, relid);

		const Rollup *rollup = rollup_try_load(relid);

		if (rollup != NULL && rollup->format > 1 &&
			scans_table(query->plannedstmt, rollup->relations[ROLLUP_QUEUE]) &&
			runs_unsafe_code(reader_for(relid, query->estate->es_query_cxt)))
			return true;
	}
	return false;
}

/* The usual start comes first, because it checks the caller's privileges. */
static void
start_query(QueryDesc *query, int flags)
{
	(next_hook != NULL ? next_hook : standard_ExecutorStart)(query, flags);
	if (!query->plannedstmt->parallelModeNeeded || (flags & EXEC_FLAG_EXPLAIN_ONLY) != 0)
		return;

	MemoryContext outer = MemoryContextSwitchTo(query->estate->es_query_cxt);

	if (may_rebuild(query))
	{
		/* The plan may be cached, and run again after a refresh, so a copy is changed. */
		PlannedStmt *serial = MemoryContextAlloc(GetMemoryChunkContext(query), sizeof(PlannedStmt));

		*serial = *query->plannedstmt;
		serial->parallelModeNeeded = false;
		query->plannedstmt = serial;
	}
	MemoryContextSwitchTo(outer);
}

void
parallel_install_hook(void)
{
	next_hook = ExecutorStart_hook;
	ExecutorStart_hook = start_query;
}
