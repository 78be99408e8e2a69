/*
 * planner.c
 *		Keeping the planner from taking a rollup's queue to be empty.
 *
 * A queue is mostly vacuumed just after a refresh, so its statistics say that it has no rows,
 * however many it has when it is read.  Every way to scan it then seems free, and the planner is
 * as likely to walk all of an index as to look one group up in it.
 *
 * No setting of a table overrides that, so a hook does.  The support function of hc_rollup_leads
 * is called before the planner looks at any table, which loads this library in time, and confines
 * the hook to queries that read a rollup.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/supportnodes.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"

#include "rollup/read/parallel.h"
#include "rollup/tables/structure.h"
#include "rollup/definition/load.h"

/*
 * A queue is taken to be about half full of the deltas of single rows.  It keeps its pages after a
 * bulk load, so there is a limit, which is high enough to rule out the bad plans.
 */
#define DELTAS_PER_PAGE 30
#define MAX_ASSUMED_DELTAS 50000

static get_relation_info_hook_type next_hook = NULL;

/* The planning of the last query that read a rollup.  It is only compared, never followed. */
static const PlannerGlobal *reading = NULL;

static bool
has_column(Oid relid, const char *name, Oid type)
{
	const AttrNumber number = get_attnum(relid, name);

	return number > 0 && get_atttype(relid, number) == type;
}

static void
assume_waiting_rows(PlannerInfo *root, Oid relid, bool is_parent, RelOptInfo *table)
{
	const double assumed = Min((double) table->pages * DELTAS_PER_PAGE, MAX_ASSUMED_DELTAS);
	const ListCell *item;

	if (next_hook != NULL)
		next_hook(root, relid, is_parent, table);
	if (root->glob != reading || table->tuples >= assumed ||
		!has_column(relid, "chunk", BYTEAOID) || !has_column(relid, "ticket", INT8OID))
		return;

	table->tuples = assumed;
	foreach (item, table->indexlist)
		lfirst_node(IndexOptInfo, item)->tuples = assumed;
}

/* A policy that hid every row would leave no call at run time in which to refuse it. */
static void
check_row_security(const FuncExpr *call)
{
	const Const *definition = linitial(call->args);
	const Rollup *rollup = IsA(definition, Const) && !definition->constisnull
							   ? rollup_try_load(DatumGetObjectId(definition->constvalue))
							   : NULL;

	if (rollup != NULL)
		structure_check_row_security(rollup);
}

PG_FUNCTION_INFO_V1(hc_rollup_leads_support);
Datum
hc_rollup_leads_support(PG_FUNCTION_ARGS)
{
	static bool is_hooked = false;
	const SupportRequestSimplify *request = (const SupportRequestSimplify *) PG_GETARG_POINTER(0);

	if (!IsA(request, SupportRequestSimplify) || request->root == NULL)
		PG_RETURN_POINTER(NULL);
	if (!is_hooked)
	{
		next_hook = get_relation_info_hook;
		get_relation_info_hook = assume_waiting_rows;
		parallel_install_hook();
		is_hooked = true;
	}
	check_row_security(request->fcall);
	reading = request->root->glob;
	PG_RETURN_POINTER(NULL);
}
