/*
 * path.c
 *		The batch scan in the planner.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/spccache.h"
#include "utils/syscache.h"

#include "pg/scan/node.h"
#include "pg/scan/page_rows.h"
#include "pg/scan/path.h"

/* The share of cpu_tuple_cost that a batch scan saves: about what it saves of count(*)'s time. */
#define SAVED_SHARE 0.5

/* What the extension's C functions have as their probin; see sketch.control. */
#define LIBRARY_NAME "sketch"

static bool enable_batch_scan = true;
static create_upper_paths_hook_type previous_upper_paths = NULL;

/*
 * The support function of the aggregates' final functions.  It has nothing to say, but the
 * planner has to load the library to ask it, just in time for add_batch_paths().
 */
PG_FUNCTION_INFO_V1(hc_scan_support);
Datum
hc_scan_support(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(NULL);
}

static Plan *
plan_batch_scan(PlannerInfo *root, RelOptInfo *relation, CustomPath *path, List *targets,
				List *clauses, List *children)
{
	CustomScan *const plan = makeNode(CustomScan);

	(void) root;
	(void) children;
	plan->scan.plan.targetlist = targets;
	plan->scan.plan.qual = extract_actual_clauses(clauses, false);
	plan->scan.scanrelid = relation->relid;
	plan->flags = path->flags;
	plan->methods = &batch_scan_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = BATCH_SCAN_NAME,
											   .PlanCustomPath = plan_batch_scan};

static bool
can_replace(const PlannerInfo *root, const Path *scan)
{
	const RelOptInfo *const relation = scan->parent;
	Node *const clauses = (Node *) extract_actual_clauses(relation->baserestrictinfo, false);
	Bitmapset *attributes = NULL;

	/* See filter.h for volatile clauses.  A subplan cannot be set up a second time for a filter. */
	if (scan->pathkeys != NIL || scan->param_info != NULL || contain_volatile_functions(clauses) ||
		contain_subplans(clauses))
		return false;

	/* The scan's slot is virtual, and has no system columns. */
	pull_varattnos((Node *) scan->pathtarget->exprs, relation->relid, &attributes);
	pull_varattnos(clauses, relation->relid, &attributes);
	if (attributes != NULL &&
		bms_next_member(attributes, -1) + FirstLowInvalidHeapAttributeNumber < 0)
		return false;

	Relation table = table_open(planner_rt_fetch(relation->relid, root)->relid, NoLock);
	const bool can_read = page_rows_can_read(table);

	table_close(table, NoLock);
	return can_read;
}

/* A batch scan, if that is cheaper than "scan".  It reads the pages that a Seq Scan would. */
static Path *
cheaper_scan(PlannerInfo *root, Path *scan)
{
	RelOptInfo *const relation = scan->parent;
	double page_cost;

	if (!can_replace(root, scan))
		return scan;

	CustomPath *const custom = makeNode(CustomPath);
	Path *const path = &custom->path;

	*path = *scan;
	NodeSetTag(path, T_CustomPath);
	path->pathtype = T_CustomScan;
	custom->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	custom->methods = &path_methods;
	cost_seqscan(path, root, relation, NULL);
	get_tablespace_page_costs(relation->reltablespace, NULL, &page_cost);

	/* This is one worker's part of the work, so the saving is taken as a share of it. */
	const Cost rows_cost = path->total_cost - path->startup_cost - page_cost * relation->pages;
	const Cost row_cost = cpu_tuple_cost + relation->baserestrictcost.per_tuple;

	if (row_cost > 0)
		path->total_cost -= rows_cost * SAVED_SHARE * cpu_tuple_cost / row_cost;
	return path->total_cost < scan->total_cost ? path : scan;
}

static Path *with_batch_scans(PlannerInfo *root, Path *path);

/* A Parallel Append does not cost the sum of its inputs, so its cost falls in proportion. */
static Path *
append_with_batch_scans(PlannerInfo *root, AppendPath *append)
{
	AppendPath *const copy = makeNode(AppendPath);
	Cost before = 0;
	Cost after = 0;
	const ListCell *cell;

	*copy = *append;
	copy->subpaths = NIL;
	foreach (cell, append->subpaths)
	{
		Path *const input = with_batch_scans(root, lfirst(cell));

		before += ((const Path *) lfirst(cell))->total_cost;
		after += input->total_cost;
		copy->subpaths = lappend(copy->subpaths, input);
	}
	if (after >= before)
		return &append->path;
	copy->path.total_cost *= after / before;
	copy->path.startup_cost = Min(copy->path.startup_cost, copy->path.total_cost);
	return &copy->path;
}

/* For a path of "size" bytes with a single input, to which it points at "offset". */
static Path *
parent_with_batch_scans(PlannerInfo *root, Path *path, size_t size, size_t offset)
{
	Path *const old_input = *(Path **) ((char *) path + offset);
	Path *const input = with_batch_scans(root, old_input);

	if (input == old_input)
		return path;

	Path *const copy = memcpy(palloc(size), path, size);
	const Cost saving = old_input->total_cost - input->total_cost;
	const bool reads_all_first = path->startup_cost >= old_input->total_cost;

	*(Path **) ((char *) copy + offset) = input;
	copy->total_cost -= saving;
	copy->startup_cost -= reads_all_first ? saving : old_input->startup_cost - input->startup_cost;
	return copy;
}

#define PARENT_WITH_BATCH_SCANS(root, path, Type)                                                  \
	parent_with_batch_scans(root, path, sizeof(Type), offsetof(Type, subpath))

/*
 * A cheaper copy of the path, or the path itself.  It stops at any node that it does not know,
 * and so leaves alone what other extensions have planned.
 */
static Path *
with_batch_scans(PlannerInfo *root, Path *path)
{
	check_stack_depth();
	switch (nodeTag(path))
	{
		case T_Path:
			return path->pathtype == T_SeqScan ? cheaper_scan(root, path) : path;
		case T_IndexPath:
		case T_BitmapHeapPath:
			return cheaper_scan(root, path);
		case T_AppendPath:
			return path->pathkeys == NIL ? append_with_batch_scans(root, (AppendPath *) path)
										 : path;
		case T_AggPath:
			return PARENT_WITH_BATCH_SCANS(root, path, AggPath);
		case T_GatherPath:
			return PARENT_WITH_BATCH_SCANS(root, path, GatherPath);
		case T_GatherMergePath:
			return PARENT_WITH_BATCH_SCANS(root, path, GatherMergePath);
		case T_ProjectionPath:
			return PARENT_WITH_BATCH_SCANS(root, path, ProjectionPath);
		case T_SortPath:
			return PARENT_WITH_BATCH_SCANS(root, path, SortPath);
		default:
			return path;
	}
}

static bool
is_in_our_library(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool is_null;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);

	const Datum library = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_probin, &is_null);
	const char *const path = is_null ? "" : TextDatumGetCString(library);
	const char *const directory_end = last_dir_separator(path);

	ReleaseSysCache(tuple);
	return strcmp(directory_end != NULL ? directory_end + 1 : path, LIBRARY_NAME) == 0;
}

/* The scan would serve any aggregates, but loading the extension must not change others' plans. */
static bool
has_our_aggregate(const PlannerInfo *root)
{
	const ListCell *cell;

	foreach (cell, root->aggtransinfos)
	{
		if (is_in_our_library(((const AggTransInfo *) lfirst(cell))->transfn_oid))
			return true;
	}
	return false;
}

/* An inheritance parent is left out because a TimescaleDB hypertable is one. */
static bool
is_one_table(const PlannerInfo *root, const RelOptInfo *input)
{
	if (input->reloptkind != RELOPT_BASEREL || input->rtekind != RTE_RELATION)
		return false;

	const RangeTblEntry *const table = planner_rt_fetch(input->relid, root);

	return !table->inh || table->relkind == RELKIND_PARTITIONED_TABLE;
}

static void
add_batch_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				void *extra)
{
	List *copies = NIL;
	const ListCell *cell;

	if (previous_upper_paths != NULL)
		previous_upper_paths(root, stage, input, output, extra);
	if (stage != UPPERREL_GROUP_AGG || !enable_batch_scan || !enable_seqscan ||
		!is_one_table(root, input) || !has_our_aggregate(root))
		return;

	/* add_path() frees the paths that lose, so all copies are made first. */
	foreach (cell, output->pathlist)
	{
		Path *const copy = with_batch_scans(root, lfirst(cell));

		if (copy != lfirst(cell))
			copies = lappend(copies, copy);
	}
	foreach (cell, copies)
		add_path(output, lfirst(cell));
}

void
batch_scan_init(void)
{
	DefineCustomBoolVariable("sketch.enable_batch_scan",
							 "Enables the planner's use of batch scans for sketch aggregates.",
							 NULL, &enable_batch_scan, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
							 NULL);
	previous_upper_paths = create_upper_paths_hook;
	create_upper_paths_hook = add_batch_paths;
	batch_scan_init_executor();
}
