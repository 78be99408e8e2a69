/*
 * table.c
 *		A plain or partitioned table as the source of a rollup.
 *
 * Triggers put each INSERT, UPDATE and DELETE into the queue; that is the folder "capture".  But
 * partitions also come and go, and are truncated and rewritten, without firing any trigger, and
 * rows that left in such a way stay counted as history.  The folder "history" works out what has
 * happened, and which of the rows that a refresh finds are new.  apply.c then merges those into the
 * store.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "rollup/sources/source.h"
#include "rollup/sources/table/apply.h"
#include "rollup/definition/owner.h"
#include "rollup/sources/table/capture/eligibility.h"
#include "rollup/sources/table/health.h"
#include "rollup/sources/table/compare.h"
#include "rollup/sources/table/reread.h"
#include "rollup/sources/table/capture/triggers.h"
#include "rollup/sources/tie.h"
#include "pg/catalog/extension.h"

/* This is the error of tie_open_source(), with a way out for a role that may read the table. */
static void
advise_reader(Oid source)
{
	const Oid owner = owner_of_relation(source);

	if (OidIsValid(owner) && !has_privs_of_role(GetUserId(), owner) &&
		get_relkind_objtype(get_rel_relkind(source)) == OBJECT_TABLE &&
		role_may_select(source, GetUserId()))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must be owner of table %s", get_rel_name(source)),
						errhint("To poll the table instead, make a view of it the source, and set "
								"\"freeze_after\".")));
}

static Oid
open_table(Oid source)
{
	advise_reader(source);

	const Oid owner = tie_open_source(source);

	table_check_eligible(source);
	table_check_partitions(source);
	return owner;
}

static void
list_objects(const Rollup *rollup, ObjectAddresses *objects)
{
	ties_list(rollup, extension_capture_function(), objects);
}

static LOCKMODE
lock_mode(const Rollup *rollup, LOCKMODE wanted)
{
	return tie_lock_mode(rollup, wanted, extension_capture_function());
}

static bool
source_has_rows(const RefreshContext *refresh, const Contributions *contributions)
{
	return !versions_have_history(refresh->source_state, contributions);
}

static void
begin(RefreshContext *refresh)
{
	refresh->source_state = versions_load(&refresh->spi, refresh->state.refreshes);
	if (OidIsValid(refresh->rollup->source))
		refresh->source_has_rows = source_has_rows;
}

static void
end(RefreshContext *refresh)
{
	versions_save(refresh->source_state, refresh->floors.start[refresh->floors.count - 1]);
}

/* A backfill reads the partitions that are there as new ones.  Without it they are just noted. */
static int64
apply(RefreshContext *refresh, const RefreshRequest *request)
{
	if (request->cause == REFRESH_START)
		return 0;
	if (request->cause != REFRESH_DRAIN)
		table_warn_of_swapped_source(refresh->rollup, &refresh->state);

	Collector collector = collector_for(refresh);

	collector.rebuilt = floors_whole_buckets(refresh->rollup, &refresh->floors, request->rebuilt);
	collector.is_strict = request->cause == REFRESH_BACKFILL;
	collector.saw_crash = state_saw_crash(refresh->rollup, &refresh->state, refresh->spi.snapshot);
	collector.settles = request->cause == REFRESH_SETTLE;
	apply_changes(refresh, &collector);
	return collector.changes;
}

const SourceKind table_source = {
	.name = "table",
	.open = open_table,
	.attach = triggers_create,
	.list_objects = list_objects,
	.leave = versions_forget_tables,
	.lock_mode = lock_mode,
	.check_access = owner_check_source,
	.find_problem = table_find_problem,
	.check_refresh = table_check_refresh,
	.begin = begin,
	.end = end,
	.apply = apply,
	.refill = table_refill_measures,
	.compare = table_compare,
};
