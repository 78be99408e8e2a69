/*
 * node.c
 *		The batch scan in the executor.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "pg/scan/feed.h"
#include "pg/scan/filter.h"
#include "pg/scan/node.h"
#include "pg/scan/versions.h"

typedef struct BatchScanState
{
	CustomScanState base;
	Bitmapset *attributes; /* those that it reads */
	Filter *filter;		   /* NULL without a condition */
	Feed *feed;			   /* NULL if all rows are returned */
	List *bypassed;		   /* the nodes through which rows that are fed would have gone */

	/* Only a scan under way has a page, so that a thousand partitions take little memory. */
	PageRows *page;
	int next; /* the place in the page's selection of the next row to return */
	bool has_returned_row;
	bool has_ended;
} BatchScanState;

static ExecutorStart_hook_type previous_executor_start = NULL;

/* Counts the nodes that this process has set up, which spares most queries the hook's search. */
static uint64 scans_begun = 0;

static void
begin_scan(CustomScanState *node, EState *estate, int flags)
{
	BatchScanState *const state = (BatchScanState *) node;
	const Scan *const plan = (const Scan *) node->ss.ps.plan;
	TupleTableSlot *const slot = node->ss.ss_ScanTupleSlot;

	(void) estate;
	(void) flags;
	pull_varattnos((Node *) plan->plan.targetlist, plan->scanrelid, &state->attributes);
	pull_varattnos((Node *) plan->plan.qual, plan->scanrelid, &state->attributes);
	state->filter = filter_create(plan->plan.qual, &node->ss);

	/* The slot is never emptied: each row overwrites the columns that are read. */
	ExecStoreAllNullTuple(slot);
	node->ss.ps.ps_ExprContext->ecxt_scantuple = slot;
	scans_begun++;
}

static void
drop_page(BatchScanState *state)
{
	if (state->page != NULL)
		page_rows_destroy(state->page);
	state->page = NULL;
}

/* Moves to the next page on which a row passes the filter.  Returns false at the end. */
static bool
next_page(BatchScanState *state)
{
	ScanState *const scan = &state->base.ss;

	if (state->has_ended)
		return false;

	/* A parallel plan has set up its scan already, unless it is being run without workers. */
	if (scan->ss_currentScanDesc == NULL)
		scan->ss_currentScanDesc =
			table_beginscan(scan->ss_currentRelation, scan->ps.state->es_snapshot, 0, NULL);
	if (state->page == NULL)
		state->page = page_rows_create(scan->ss_currentRelation, state->attributes);

	PageRows *const page = state->page;

	state->next = 0;
	while (page_rows_next(page, scan->ss_currentScanDesc))
	{
		const int visible = page->selected.count;

		if (state->filter != NULL)
			filter_apply(state->filter, page, &page->selected);
		InstrCountFiltered1(state, visible - page->selected.count);
		if (page->selected.count > 0)
		{
			page_rows_read_columns(page, ALL_COLUMNS);
			return true;
		}
	}
	drop_page(state);
	state->has_ended = true;
	return false;
}

/* Gives the aggregates every row after those that have been returned. */
static void
feed_remaining_rows(BatchScanState *state)
{
	Selection *const selected = &state->page->selected;
	double fed = 0;
	const ListCell *cell;

	selected->count -= state->next;
	memmove(selected->rows, &selected->rows[state->next], selected->count * sizeof(uint16));
	do
	{
		feed_page(state->feed, state->page);
		fed += selected->count;
	} while (next_page(state));

	/* EXPLAIN ANALYZE compares these counts with the planner's estimates. */
	foreach (cell, state->bypassed)
	{
		const PlanState *const node = lfirst(cell);

		if (node->instrument != NULL)
			InstrUpdateTupleCount(node->instrument, fed);
	}
}

static TupleTableSlot *
next_row(CustomScanState *node)
{
	BatchScanState *const state = (BatchScanState *) node;
	TupleTableSlot *const slot = node->ss.ss_ScanTupleSlot;

	finish_row(node->ss.ps.ps_ExprContext);
	if (state->feed != NULL && state->has_returned_row && !state->has_ended)
		feed_remaining_rows(state);
	if ((state->page == NULL || state->next == state->page->selected.count) && !next_page(state))
		return NULL;
	page_rows_store(state->page, state->page->selected.rows[state->next++], slot);
	state->has_returned_row = true;
	return node->ss.ps.ps_ProjInfo != NULL ? ExecProject(node->ss.ps.ps_ProjInfo) : slot;
}

static void
end_scan(CustomScanState *node)
{
	drop_page((BatchScanState *) node);
	if (node->ss.ss_currentScanDesc != NULL)
		table_endscan(node->ss.ss_currentScanDesc);
}

static void
rescan(CustomScanState *node)
{
	BatchScanState *const state = (BatchScanState *) node;

	drop_page(state);
	state->has_returned_row = false;
	state->has_ended = false;
	if (state->filter != NULL)
		filter_rescan(state->filter);
	if (state->feed != NULL)
		feed_rescan(state->feed);
	if (node->ss.ss_currentScanDesc != NULL)
		table_rescan(node->ss.ss_currentScanDesc, NULL);
}

/* The four functions for parallel plans do what those of nodeSeqscan.c do. */
static Size
estimate_shared(CustomScanState *node, ParallelContext *context)
{
	(void) context;
	return table_parallelscan_estimate(node->ss.ss_currentRelation, node->ss.ps.state->es_snapshot);
}

static void
attach_shared(CustomScanState *node, shm_toc *contents, void *shared)
{
	(void) contents;
	node->ss.ss_currentScanDesc = table_beginscan_parallel(node->ss.ss_currentRelation, shared);
}

static void
initialize_shared(CustomScanState *node, ParallelContext *context, void *shared)
{
	table_parallelscan_initialize(node->ss.ss_currentRelation, shared,
								  node->ss.ps.state->es_snapshot);
	attach_shared(node, context->toc, shared);
}

static void
reinitialize_shared(CustomScanState *node, ParallelContext *context, void *shared)
{
	(void) context;
	table_parallelscan_reinitialize(node->ss.ss_currentRelation, shared);
}

static void
explain_scan(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	(void) ancestors;
	ExplainPropertyBool("Feeds Aggregates", ((BatchScanState *) node)->feed != NULL, explain);
}

static const CustomExecMethods exec_methods = {.CustomName = BATCH_SCAN_NAME,
											   .BeginCustomScan = begin_scan,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end_scan,
											   .ReScanCustomScan = rescan,
											   .EstimateDSMCustomScan = estimate_shared,
											   .InitializeDSMCustomScan = initialize_shared,
											   .ReInitializeDSMCustomScan = reinitialize_shared,
											   .InitializeWorkerCustomScan = attach_shared,
											   .ExplainCustomScan = explain_scan};

static Node *
create_state(CustomScan *plan)
{
	BatchScanState *const state =
		(BatchScanState *) newNode(sizeof(BatchScanState), T_CustomScanState);

	(void) plan;
	state->base.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods batch_scan_methods = {.CustomName = BATCH_SCAN_NAME,
											  .CreateCustomScanState = create_state};

/* Whether a Result node only tests a condition once, and passes on its input as it is. */
static bool
is_only_gate(const Plan *result)
{
	const ListCell *cell;

	foreach (cell, result->targetlist)
	{
		const TargetEntry *const target = lfirst(cell);

		if (!IsA(target->expr, Var) || ((const Var *) target->expr)->varattno != target->resno)
			return false;
	}
	return outerPlan(result) != NULL && result->qual == NIL;
}

/* Joins the Agg node to the batch scans whose rows are those of "input". */
static void
connect_input(AggState *aggregates, PlanState *input, const List *bypassed)
{
	List *const with_input = lappend(list_copy(bypassed), input);

	check_stack_depth();
	if (IsA(input, AppendState))
	{
		const AppendState *const append = (const AppendState *) input;

		for (int i = 0; i < append->as_nplans; i++)
			connect_input(aggregates, append->appendplans[i], with_input);
	}
	else if (IsA(input, ResultState) && is_only_gate(input->plan))
		connect_input(aggregates, outerPlanState(input), with_input);
	else if (IsA(input, CustomScanState) && ((CustomScanState *) input)->methods == &exec_methods)
	{
		BatchScanState *const state = (BatchScanState *) input;

		state->feed = feed_create(aggregates, &state->base.ss);
		state->bypassed = with_input;
	}
}

static bool
connect_walker(PlanState *node, void *context)
{
	if (IsA(node, AggState))
		connect_input((AggState *) node, outerPlanState(node), NIL);
	return planstate_tree_walker(node, connect_walker, context);
}

static void
start_executor(QueryDesc *query, int flags)
{
	const uint64 begun_before = scans_begun;

	if (previous_executor_start != NULL)
		previous_executor_start(query, flags);
	else
		standard_ExecutorStart(query, flags);
	if (scans_begun == begun_before || query->planstate == NULL)
		return;

	MemoryContext caller = MemoryContextSwitchTo(query->estate->es_query_cxt);

	(void) connect_walker(query->planstate, NULL);
	MemoryContextSwitchTo(caller);
}

void
batch_scan_init_executor(void)
{
	RegisterCustomScanMethods(&batch_scan_methods);
	previous_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = start_executor;
}
