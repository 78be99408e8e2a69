/*
 * fetch.c
 *		Running a query on the source, as its owner would see it and where its rows are.
 *
 * The rest of a refresh runs under settings that suit the rollup's own tables, and lifts row-level
 * security.  This query is in part the user's, so it gets the planner's usual choices and obeys the
 * policies.  It does not go through SPI, because it has to see the plan before it runs it.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "foreign/fdwapi.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/planner.h"
#include "parser/analyze.h"
#include "tcop/tcopprot.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"

#include "pg/catalog/extension.h"
#include "rollup/rows/fixed_settings.h"
#include "rollup/sources/polled/fetch.h"
#include "rollup/sources/polled/query.h"

/* What enter() has changed. */
typedef struct Outer
{
	int guc_level;
	Oid user;
	int security;
	bool was_read_only;
	ErrorContextCallback context;
} Outer;

typedef struct Receiver
{
	DestReceiver receiver;
	RowTaker take;
	void *context;
} Receiver;

/* Whether the query for a poll's entries is being planned. */
static bool is_planning = false;

static create_upper_paths_hook_type next_paths_hook = NULL;

/*
 * The fixed search_path may be why a function's body cannot find a name, and such an error has a
 * position in that body.  An error from a shard has none, and the advice would not apply to it.
 */
static void
report_polling(void *rollup)
{
	if (getinternalerrposition() > 0)
		settings_explain_search_path(rollup);
	errcontext("polling the source of rollup \"%s\"", ((const Rollup *) rollup)->name);
}

/*
 * Only constraint_exclusion prunes a partition that a query names directly.  The transaction is
 * read-only so that the source's functions cannot store what they see; see access.c.  After an
 * error, the abort of the transaction or subtransaction undoes all this.
 */
static void
enter(const Rollup *rollup, Outer *outer)
{
	outer->guc_level = NewGUCNestLevel();
	settings_fix(rollup, READS_ANY);
	spi_set_until_popped("row_security", "on");
	spi_set_until_popped("enable_nestloop", "on");
	spi_set_until_popped("enable_hashagg", "on");
	spi_set_until_popped("constraint_exclusion", "on");
	GetUserIdAndSecContext(&outer->user, &outer->security);
	SetUserIdAndSecContext(outer->user, outer->security & ~SECURITY_NOFORCE_RLS);
	outer->was_read_only = XactReadOnly;
	XactReadOnly = true;
	outer->context =
		(ErrorContextCallback){error_context_stack, report_polling, unconstify(Rollup *, rollup)};
	error_context_stack = &outer->context;
}

static void
leave(const Outer *outer)
{
	error_context_stack = outer->context.previous;
	XactReadOnly = outer->was_read_only;
	SetUserIdAndSecContext(outer->user, outer->security);
	AtEOXact_GUC(false, outer->guc_level);
}

/*
 * The names in the text were looked up again, and anyone who may create a function beside the
 * extension's could have added a better match.
 *
 * postgres_fdw keeps back a function whose collation comes from a constant, as that of
 * hc_rollup_bucket does from the name of the zone.  It uses no collation, so it is given none.
 */
static void
prepare_select(const Rollup *rollup, const Query *select)
{
	const List *targets = select->targetList;

#if PG_VERSION_NUM >= 180000
	/* The targets that are grouped by refer to an entry at the end of the range table. */
	Node *bucket = list_nth(llast_node(RangeTblEntry, select->rtable)->groupexprs, rollup->ngroups);
#else
	Node *bucket = (Node *) list_nth_node(TargetEntry, targets, rollup->ngroups)->expr;
#endif

	extension_check_calls(bucket);
	castNode(FuncExpr, bucket)->inputcollid = InvalidOid;
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const RollupMeasure *measure = &rollup->measures[m];
		const Aggref *call =
			(const Aggref *) list_nth_node(TargetEntry, targets, rollup->ngroups + 2 + m)->expr;

		if (!IsA(call, Aggref) || call->aggtype != measure->type ||
			(measure_is_sketch(measure) ? measure_kind_of(call->aggfnoid) != measure->kind
										: call->aggfnoid != measure->aggregate))
			ereport(ERROR, (errcode(ERRCODE_AMBIGUOUS_FUNCTION),
							errmsg("another function hides the aggregate %s of measure \"%s\"",
								   format_procedure(measure->aggregate), measure->name),
							errhint("Rename or drop the other.")));
	}
}

static Query *
parse(const char *sql)
{
	return parse_analyze_fixedparams(linitial_node(RawStmt, pg_parse_query(sql)), sql, NULL, 0,
									 NULL);
}

static Query *
parse_entries(const Rollup *rollup, const char *sql)
{
	Query *query = parse(sql);
	const ListCell *item;

	if (query->setOperations == NULL)
		prepare_select(rollup, query);
	else
	{
		foreach (item, query->rtable)
			prepare_select(rollup, lfirst_node(RangeTblEntry, item)->subquery);
	}
	return query;
}

static PlannedStmt *
plan_query(Query *query, const char *sql)
{
	const List *rewritten = pg_rewrite_query(query);

	return pg_plan_query(linitial_node(Query, rewritten), sql, CURSOR_OPT_PARALLEL_OK, NULL);
}

static bool
counts_rows(Node *node, void *unused)
{
	return node != NULL && ((IsA(node, Aggref) && ((const Aggref *) node)->aggfnoid == F_COUNT_) ||
							expression_tree_walker(node, counts_rows, unused));
}

static List *
children_of(const Plan *plan)
{
	if (IsA(plan, Append))
		return ((const Append *) plan)->appendplans;
	if (IsA(plan, MergeAppend))
		return ((const MergeAppend *) plan)->mergeplans;
	if (IsA(plan, SubqueryScan))
		return list_make1(((const SubqueryScan *) plan)->subplan);
	if (IsA(plan, CustomScan) && ((const CustomScan *) plan)->custom_plans != NIL)
		return ((const CustomScan *) plan)->custom_plans;
	return list_make2(plan->lefttree, plan->righttree);
}

/*
 * Whether a plan counts rows here that come from another server.  Where the shards do the
 * grouping, count(*) is in their part of the query, and what is left here is at most its sum.
 */
static bool
fetches_rows(const Plan *plan, bool is_counted)
{
	const ListCell *item;

	if (plan == NULL)
		return false;
	check_stack_depth();
	if (IsA(plan, ForeignScan) ||
		(IsA(plan, CustomScan) &&
		 strstr(((const CustomScan *) plan)->methods->CustomName, "Citus") != NULL))
		return is_counted;
	is_counted |= IsA(plan, Agg) && counts_rows((Node *) plan->targetlist, NULL);
	foreach (item, children_of(plan))
	{
		if (fetches_rows(lfirst(item), is_counted))
			return true;
	}
	return false;
}

static void
advise(const Rollup *rollup)
{
	ereport(NOTICE,
			(errmsg("each refresh of rollup \"%s\" will fetch the open buckets' rows from other "
					"servers",
					rollup->name),
			 errdetail("Those servers cannot group the rows for it."),
			 errhint("postgres_fdw needs 'sketch' in each server's option \"extensions\", measures "
					 "with no functions or types of your own, and SELECT on each partition. Citus "
					 "needs keys of common types. The manual's page on scaling has the rules.")));
}

/*
 * The planner has no statistics of the bucket's expression, and may expect about as many entries as
 * rows.  It then sees no gain in having a shard group them, and may already have thrown that path
 * away.  So the foreign-data wrapper is asked again, with no other path to compete with.
 */
static void
prefer_remote_grouping(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
					   RelOptInfo *output, void *extra)
{
	if (next_paths_hook != NULL)
		next_paths_hook(root, stage, input, output, extra);
	if (!is_planning || stage != UPPERREL_GROUP_AGG || output->fdwroutine == NULL ||
		output->fdwroutine->GetForeignUpperPaths == NULL)
		return;

	List *others = output->pathlist;

	output->pathlist = NIL;
	output->fdw_private = NULL;
	output->fdwroutine->GetForeignUpperPaths(root, stage, input, output, extra);
	if (output->pathlist == NIL)
		output->pathlist = others;
}

static PlannedStmt *
plan_entries(const Rollup *rollup, const char *sql, bool advises)
{
	static bool is_hooked = false;
	Query *query = parse_entries(rollup, sql);
	PlannedStmt *volatile plan = NULL;

	if (!is_hooked)
	{
		next_paths_hook = create_upper_paths_hook;
		create_upper_paths_hook = prefer_remote_grouping;
		is_hooked = true;
	}
	is_planning = true;
	PG_TRY();
	{
		plan = plan_query(query, sql);
	}
	PG_FINALLY();
	{
		is_planning = false;
	}
	PG_END_TRY();
	if (advises && fetches_rows(plan->planTree, false))
		advise(rollup);
	return plan;
}

static bool
receive_row(TupleTableSlot *row, DestReceiver *self)
{
	const Receiver *receiver = (const Receiver *) self;

	slot_getallattrs(row);
	receiver->take(row, receiver->context);
	return true;
}

/*
 * The planner may have waited for a transaction that truncated a table and loaded it again.  A
 * snapshot from before that wait would see the table as empty, so the query takes a new one.  Only
 * READ COMMITTED gives a new one, which is why polled.c refuses to refresh at other levels.
 */
static uint64
execute(PlannedStmt *plan, const char *sql, DestReceiver *receiver)
{
	PushCopiedSnapshot(GetTransactionSnapshot());

	QueryDesc *query =
		CreateQueryDesc(plan, sql, GetActiveSnapshot(), InvalidSnapshot, receiver, NULL, NULL, 0);

	ExecutorStart(query, 0);
#if PG_VERSION_NUM >= 180000
	ExecutorRun(query, ForwardScanDirection, 0);
#else
	ExecutorRun(query, ForwardScanDirection, 0, true);
#endif

	const uint64 rows = query->estate->es_processed;

	ExecutorFinish(query);
	ExecutorEnd(query);
	FreeQueryDesc(query);
	PopActiveSnapshot();
	return rows;
}

void
fetch_entries(const Rollup *rollup, int tier, Period period, bool advises, RowTaker take,
			  void *context)
{
	Receiver receiver = {*None_Receiver, take, context};
	Outer outer;

	receiver.receiver.receiveSlot = receive_row;
	enter(rollup, &outer);

	const char *sql = query_for_entries(rollup, tier, period);

	(void) execute(plan_entries(rollup, sql, advises), sql, &receiver.receiver);
	leave(&outer);
}

bool
fetch_has_rows(const Rollup *rollup, Period period)
{
	Outer outer;

	enter(rollup, &outer);

	const char *sql = query_for_any_row(rollup, period);
	const bool has_rows = execute(plan_query(parse(sql), sql), sql, None_Receiver) > 0;

	leave(&outer);
	return has_rows;
}
