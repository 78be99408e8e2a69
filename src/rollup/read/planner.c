/*
 * planner.c
 *		What the planner must be told about a rollup: above all, that its queue is not empty.
 *
 * A queue is mostly vacuumed just after a refresh, so its statistics say that it has no rows,
 * however many it has when it is read.  Every way to scan it then seems free, and the planner is
 * as likely to walk all of an index as to look one group up in it.
 *
 * No setting of a table overrides that, so a hook does.
 *
 * A second hook adds paths to each branch behind a rollup's function.  The edges of a branch are
 * computed when the query runs, so the planner can neither estimate them, nor see that they can go
 * to an index if they come from a join.
 *
 * The support function of hc_rollup_leads and hc_rollup_range_leads is called before the planner
 * looks at any table.  That loads this library in time, and notes the rollup's store and queue.
 * The hooks leave every other table alone.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/makefuncs.h"
#include "nodes/supportnodes.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "rollup/read/parallel.h"
#include "rollup/tables/branches.h"
#include "rollup/tables/structure.h"
#include "rollup/definition/load.h"

/*
 * A queue is taken to be about half full of the deltas of single rows.  It keeps its pages after a
 * bulk load, so there is a limit, which is high enough to rule out the bad plans.
 */
#define DELTAS_PER_PAGE 30
#define MAX_ASSUMED_DELTAS 50000

static get_relation_info_hook_type next_hook = NULL;
static set_rel_pathlist_hook_type next_paths_hook = NULL;

/* A rollup in a query that is being planned.  It leaves the list with the planner's memory. */
typedef struct PlannedRead
{
	struct PlannedRead *next;
	MemoryContextCallback callback;
	const PlannerGlobal *query;
	Oid store;
	Oid queue;
} PlannedRead;

static PlannedRead *planned_reads = NULL;

static void
forget_read(void *read)
{
	PlannedRead **link = &planned_reads;

	while (*link != read)
		link = &(*link)->next;
	*link = (*link)->next;
}

static void
note_read(const PlannerInfo *root, const Rollup *rollup)
{
	/* Some callers only simplify an expression, with a made-up root that has no memory. */
	if (root->planner_cxt == NULL)
		return;

	PlannedRead *read = MemoryContextAlloc(root->planner_cxt, sizeof(PlannedRead));

	*read = (PlannedRead){
		.next = planned_reads,
		.callback = {.func = forget_read, .arg = read},
		.query = root->glob,
		.store = rollup->relations[ROLLUP_STORE],
		.queue = rollup->relations[ROLLUP_QUEUE],
	};
	MemoryContextRegisterResetCallback(root->planner_cxt, &read->callback);
	planned_reads = read;
}

/* Whether a table is the store, or else the queue, of a rollup that this query reads. */
static bool
is_read(const PlannerInfo *root, Oid relid, RollupRelation which)
{
	for (const PlannedRead *read = planned_reads; read != NULL; read = read->next)
	{
		if (read->query == root->glob &&
			relid == (which == ROLLUP_STORE ? read->store : read->queue))
			return true;
	}
	return false;
}

static void
assume_waiting_rows(PlannerInfo *root, Oid relid, bool is_parent, RelOptInfo *table)
{
	const double assumed = Min((double) table->pages * DELTAS_PER_PAGE, MAX_ASSUMED_DELTAS);
	const ListCell *item;

	if (next_hook != NULL)
		next_hook(root, relid, is_parent, table);
	if (table->tuples >= assumed || !is_read(root, relid, ROLLUP_QUEUE))
		return;

	table->tuples = assumed;
	foreach (item, table->indexlist)
		lfirst_node(IndexOptInfo, item)->tuples = assumed;
}

/*
 * Whether a condition has an element of an array on its right, as "bucket >= edges[2 * branch]"
 * does.  A user's own condition can have that form too.
 */
static bool
is_edge(const RestrictInfo *condition)
{
	return is_opclause(condition->clause) && get_rightop(condition->clause) != NULL &&
		   IsA(get_rightop(condition->clause), SubscriptingRef);
}

/*
 * When the function takes its range from another table, the edges are join conditions.  Within each
 * branch of the UNION ALL its number is a constant, so they can go to the index.  But the planner
 * remembers that both sides named the UNION ALL, does not try, and would read the whole store for
 * each range.  This corrects its notes.  Returns whether there were any.
 */
static bool
free_joined_edges(PlannerInfo *root, const RelOptInfo *table)
{
	bool is_corrected = false;
	const ListCell *item;

	foreach (item, table->joininfo)
	{
		RestrictInfo *condition = lfirst_node(RestrictInfo, item);

		if (!is_edge(condition) || !bms_is_member((int) table->relid, condition->right_relids))
			continue;
		condition->right_relids = pull_varnos(root, get_rightop(condition->clause));
		is_corrected = true;
	}
	return is_corrected;
}

/* The arguments of the condition "hc_rollup_range_edges(...) IS NOT NULL", or NIL. */
static const List *
range_arguments(const RelOptInfo *table)
{
	const ListCell *item;

	foreach (item, table->baserestrictinfo)
	{
		const RestrictInfo *condition = lfirst_node(RestrictInfo, item);
		const NullTest *test = (const NullTest *) condition->clause;

		if (condition->pseudoconstant && IsA(test, NullTest) && IsA(test->arg, FuncExpr) &&
			strcmp(get_func_name(((const FuncExpr *) test->arg)->funcid),
				   "hc_rollup_range_edges") == 0)
			return ((const FuncExpr *) test->arg)->args;
	}
	return NIL;
}

/* Whether one branch of the store and one of the queue are all that is left of the UNION ALL. */
static bool
reads_one_tier(PlannerInfo *root, const RelOptInfo *table)
{
	int branches = 0;

	for (int number = 1; number < root->simple_rel_array_size; number++)
	{
		RelOptInfo *other = root->simple_rel_array[number];

		branches += other != NULL && other->rtekind == RTE_RELATION &&
					bms_equal(other->top_parent_relids, table->top_parent_relids) &&
					!IS_DUMMY_REL(other);
	}
	return branches == 2;
}

/*
 * The edges are not known until the query runs, so the planner takes any range for a short one, and
 * would follow an index through a whole tier.  If only one tier is read, its edges are close to
 * "since" and "until", for which there are statistics.  Returns whether it changed an estimate.
 */
static bool
estimate_edges(PlannerInfo *root, const RelOptInfo *table)
{
	const List *arguments = range_arguments(table);
	bool is_estimated = false;
	const ListCell *item;

	if (list_length(arguments) < 3 || !reads_one_tier(root, table))
		return false;
	foreach (item, table->baserestrictinfo)
	{
		RestrictInfo *condition = lfirst_node(RestrictInfo, item);

		if (!is_edge(condition) || exprType(get_rightop(condition->clause)) != TIMESTAMPTZOID)
			continue;

		OpExpr *comparison = copyObjectImpl(condition->clause);
		const bool is_start = get_opcode(comparison->opno) == F_TIMESTAMPTZ_GE;
		Node *time = estimate_expression_value(root, list_nth(arguments, is_start ? 1 : 2));

		lsecond(comparison->args) = time;
		condition->norm_selec =
			IsA(time, Const) && ((const Const *) time)->constisnull
				? 1
				: clause_selectivity(root, (Node *) comparison, 0, JOIN_INNER, NULL);
		is_estimated = true;
	}
	return is_estimated;
}

static void
reconsider_branch(PlannerInfo *root, RelOptInfo *table)
{
	const bool is_estimated = estimate_edges(root, table);

	if (is_estimated)
	{
		table->pathlist = table->partial_pathlist = table->ppilist = NIL;
		set_baserel_size_estimates(root, table);
		add_path(table, create_seqscan_path(root, table, table->lateral_relids, 0));
	}
	if (free_joined_edges(root, table) || is_estimated)
		create_index_paths(root, table);
}

/* The paths that are added read all rows of one table, so they suit no sample and no parent. */
static bool
is_branch(const PlannerInfo *root, const RelOptInfo *table, const RangeTblEntry *entry)
{
	return table->reloptkind == RELOPT_OTHER_MEMBER_REL && entry->rtekind == RTE_RELATION &&
		   entry->relkind == RELKIND_RELATION && !entry->inh && entry->tablesample == NULL &&
		   (is_read(root, entry->relid, ROLLUP_STORE) || is_read(root, entry->relid, ROLLUP_QUEUE));
}

static void
add_paths_for_edges(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	if (is_branch(root, table, entry) && table->indexlist != NIL && !IS_DUMMY_REL(table))
		reconsider_branch(root, table);
	if (next_paths_hook != NULL)
		next_paths_hook(root, table, number, entry);
}

/* The rollup that a call names by a constant, or NULL. */
static const Rollup *
rollup_of_call(const FuncExpr *call)
{
	const Const *definition = linitial(call->args);

	return IsA(definition, Const) && !definition->constisnull
			   ? rollup_try_load(DatumGetObjectId(definition->constvalue))
			   : NULL;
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
		next_paths_hook = set_rel_pathlist_hook;
		set_rel_pathlist_hook = add_paths_for_edges;
		parallel_install_hook();
		is_hooked = true;
	}

	const Rollup *rollup = rollup_of_call(request->fcall);

	if (rollup != NULL)
	{
		/* A policy that hid every row would leave no call at run time in which to refuse it. */
		structure_check_row_security(rollup);
		note_read(request->root, rollup);
	}
	PG_RETURN_POINTER(NULL);
}

/* Whether two widths are written alike, but for a day being 24 hours.  See tiers_find(). */
static bool
is_same_width(const Interval *a, const Interval *b)
{
	return a->month == b->month && a->time % USECS_PER_DAY == b->time % USECS_PER_DAY &&
		   a->day + a->time / USECS_PER_DAY == b->day + b->time / USECS_PER_DAY;
}

/*
 * The number of the tier that has a width, given the widths of all.  A rollup's function uses it
 * only for shortcuts that the planner can take, and gives the same rows if it is NULL.
 */
PG_FUNCTION_INFO_V1(hc_rollup_planned_tier);
Datum
hc_rollup_planned_tier(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0))
		PG_RETURN_INT32(PLANNED_ANY);
	if (PG_ARGISNULL(1))
		PG_RETURN_NULL();

	ArrayIterator widths = array_create_iterator(PG_GETARG_ARRAYTYPE_P(1), 0, NULL);
	Datum width;
	bool is_null;

	for (int tier = 0; array_iterate(widths, &width, &is_null); tier++)
	{
		if (!is_null && is_same_width(DatumGetIntervalP(width), PG_GETARG_INTERVAL_P(0)))
			PG_RETURN_INT32(tier);
	}
	PG_RETURN_INT32(PLANNED_WIDE);
}

/* The planner asks only if it could not compute the call itself, which would then run for each row.
 */
PG_FUNCTION_INFO_V1(hc_rollup_planned_tier_support);
Datum
hc_rollup_planned_tier_support(PG_FUNCTION_ARGS)
{
	if (!IsA(PG_GETARG_POINTER(0), SupportRequestSimplify))
		PG_RETURN_POINTER(NULL);
	PG_RETURN_POINTER(makeNullConst(INT4OID, -1, InvalidOid));
}
