/*
 * feed.c
 *		Advancing the aggregates of an Agg node by a page of rows.
 */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "executor/nodeAgg.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "pg/aggregate/key_rows.h"
#include "pg/aggregate/steps.h"
#include "pg/scan/feed.h"
#include "pg/scan/filter.h"
#include "pg/scan/versions.h"

typedef struct Argument
{
	AttrNumber column;	   /* if it is just that, else 0 */
	const Const *constant; /* if it is just that */
	ExprState *expression; /* if it is neither */
} Argument;

typedef enum Method
{
	METHOD_CALL,
	METHOD_COUNT,
	METHOD_KEYS,
	METHOD_KEYS_AND_SECONDS /* each key has a weight, or an other value */
} Method;

typedef struct Aggregate
{
	AggStatePerTrans transition;
	AggStatePerGroup state;
	Filter *filter; /* NULL without FILTER */
	Method method;
	bool has_expression;
	Argument *arguments;
} Aggregate;

struct Feed
{
	AggState *node;
	ExprContext *context; /* the scan's */
	Aggregate aggregates[FLEXIBLE_ARRAY_MEMBER];
};

/* Replaces each reference to a column of the scan's output by what the scan computes for it. */
static Node *
in_terms_of_scan(Node *node, void *scan_targets)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, Var))
	{
		Assert(((Var *) node)->varno == OUTER_VAR);
		return (Node *) list_nth_node(TargetEntry, scan_targets, ((Var *) node)->varattno - 1)
			->expr;
	}
	return expression_tree_mutator(node, in_terms_of_scan, scan_targets);
}

/* A volatile function would notice the order of the calls, and a subplan can be set up only once.
 */
static bool
can_evaluate(Node *expression)
{
	return !contain_volatile_functions(expression) && !contain_subplans(expression);
}

static bool
can_feed(const AggState *node, const ScanState *scan)
{
	const Agg *const plan = (const Agg *) node->ss.ps.plan;

	if (plan->aggstrategy != AGG_PLAIN || plan->groupingSets != NIL ||
		DO_AGGSPLIT_COMBINE(plan->aggsplit) || !can_evaluate((Node *) scan->ps.plan->targetlist))
		return false;
	for (int i = 0; i < node->numtrans; i++)
	{
		Aggref *const call = node->pertrans[i].aggref;

		if (call->aggkind != AGGKIND_NORMAL || call->aggorder != NIL || call->aggdistinct != NIL ||
			!can_evaluate((Node *) call) ||
			func_volatile(node->pertrans[i].transfn_oid) == PROVOLATILE_VOLATILE)
			return false;
	}
	return true;
}

/*
 * The column that an argument is, or NULL.  A weight is often an integer column that is cast to
 * bigint, and where a Datum holds a bigint, that cast leaves it as it is.
 */
static const Var *
argument_column(const Expr *expression)
{
	const FuncExpr *const cast = IsA(expression, FuncExpr) ? (const FuncExpr *) expression : NULL;

	if (FLOAT8PASSBYVAL && cast != NULL &&
		(cast->funcid == F_INT8_INT4 || cast->funcid == F_INT8_INT2))
		expression = linitial(cast->args);
	return plain_column(expression);
}

static void
init_argument(Argument *argument, Expr *expression, ScanState *scan)
{
	const Var *const column = argument_column(expression);

	if (column != NULL)
		argument->column = column->varattno;
	else if (IsA(expression, Const))
		argument->constant = (const Const *) expression;
	else
		argument->expression = ExecInitExpr(expression, &scan->ps);
}

/* A computed value that is passed by reference could be large, so no array of them is made. */
static bool
fits_vector(const Argument *argument)
{
	return argument->expression == NULL ||
		   get_typbyval(exprType((const Node *) argument->expression->expr));
}

static Method
choose_method(const Aggregate *aggregate)
{
	AggStatePerTrans transition = aggregate->transition;
	const Argument *const arguments = aggregate->arguments;
	const int count = transition->numTransInputs;

	if (transition->aggref->aggfnoid == F_COUNT_ || transition->aggref->aggfnoid == F_COUNT_ANY)
		return FLOAT8PASSBYVAL && (count == 0 || arguments[0].column != 0) ? METHOD_COUNT
																		   : METHOD_CALL;

	/* A template after those arguments must be a constant, as it is not checked for each row. */
	const int varying = step_counted_arguments(transition->transfn.fn_addr);

	for (int i = 0; i < count; i++)
	{
		if (i < varying ? !fits_vector(&arguments[i]) : arguments[i].constant == NULL)
			return METHOD_CALL;
	}
	return varying == 0 ? METHOD_CALL : varying == 1 ? METHOD_KEYS : METHOD_KEYS_AND_SECONDS;
}

static void
init_aggregate(Aggregate *aggregate, ScanState *scan)
{
	const Aggref *const call = aggregate->transition->aggref;
	List *const targets = scan->ps.plan->targetlist;
	Expr *const condition = (Expr *) in_terms_of_scan((Node *) call->aggfilter, targets);

	aggregate->filter = filter_create(make_ands_implicit(condition), scan);
	aggregate->arguments = palloc0(list_length(call->args) * sizeof(Argument));
	for (int i = 0; i < list_length(call->args); i++)
	{
		Node *const argument = (Node *) list_nth_node(TargetEntry, call->args, i)->expr;

		init_argument(&aggregate->arguments[i], (Expr *) in_terms_of_scan(argument, targets), scan);
		aggregate->has_expression |= aggregate->arguments[i].expression != NULL;
	}
	aggregate->method = choose_method(aggregate);
}

Feed *
feed_create(AggState *node, ScanState *scan)
{
	if (!can_feed(node, scan))
		return NULL;

	Feed *const feed = palloc0(sizeof(Feed) + node->numtrans * sizeof(Aggregate));

	feed->node = node;
	feed->context = scan->ps.ps_ExprContext;
	for (int i = 0; i < node->numtrans; i++)
	{
		feed->aggregates[i].transition = &node->pertrans[i];
		feed->aggregates[i].state = &node->pergroups[0][i];
		init_aggregate(&feed->aggregates[i], scan);
	}
	return feed;
}

/*
 * Calls the transition function on the arguments that are in its frame.  This follows the steps
 * that ExecBuildAggTrans() makes.
 */
static ALWAYS_INLINE void
call_transition(const Feed *feed, const Aggregate *aggregate)
{
	AggStatePerTrans transition = aggregate->transition;
	AggStatePerGroup state = aggregate->state;
	FunctionCallInfo fcinfo = transition->transfn_fcinfo;

	if (transition->transfn.fn_strict)
	{
		for (int i = 1; i <= transition->numTransInputs; i++)
		{
			if (fcinfo->args[i].isnull)
				return;
		}
		if (state->noTransValue)
		{
			ExecAggInitGroup(feed->node, transition, state, feed->node->curaggcontext);
			return;
		}
		if (state->transValueIsNull)
			return;
	}
	fcinfo->args[0] = (NullableDatum){state->transValue, state->transValueIsNull};
	fcinfo->isnull = false;

	Datum value = FunctionCallInvoke(fcinfo);

	if (UNLIKELY(value != state->transValue) && !transition->transtypeByVal)
	{
		value = ExecAggCopyTransValue(feed->node, transition, value, fcinfo->isnull,
									  state->transValue, state->transValueIsNull);
		MemoryContextSwitchTo(feed->context->ecxt_per_tuple_memory);
	}
	state->transValue = value;
	state->transValueIsNull = fcinfo->isnull;
}

/* The scan's slot must show the row, if the argument is an expression. */
static ALWAYS_INLINE NullableDatum
argument_value(const Feed *feed, const Argument *argument, const PageRows *page, int row)
{
	NullableDatum result;

	if (argument->column != 0)
	{
		const Vector *const column = page->columns[argument->column - 1];

		return (NullableDatum){column->values[row], column->nulls[row]};
	}
	if (argument->constant != NULL)
		return (NullableDatum){argument->constant->constvalue, argument->constant->constisnull};
	result.value = ExecEvalExpr(argument->expression, feed->context, &result.isnull);
	return result;
}

static void
call_for_rows(const Feed *feed, const Aggregate *aggregate, const PageRows *page,
			  const Selection *selection)
{
	NullableDatum *const frame = &aggregate->transition->transfn_fcinfo->args[1];
	const int count = aggregate->transition->numTransInputs;

	for (int i = 0; i < selection->count; i++)
	{
		const int row = selection->rows[i];

		prefetch_block(page->next_block, i);
		if (aggregate->has_expression)
			page_rows_store(page, row, feed->context->ecxt_scantuple);
		for (int j = 0; j < count; j++)
			frame[j] = argument_value(feed, &aggregate->arguments[j], page, row);
		call_transition(feed, aggregate);
		finish_row(feed->context);
	}
}

static void
count_rows(const Aggregate *aggregate, const PageRows *page, const Selection *selection)
{
	int count = selection->count;

	if (aggregate->transition->numTransInputs > 0)
	{
		const Vector *const column = page->columns[aggregate->arguments[0].column - 1];

		for (int i = 0; i < selection->count; i++)
			count -= column->nulls[selection->rows[i]];
	}
	aggregate->state->transValue =
		Int64GetDatum(DatumGetInt64(aggregate->state->transValue) + count);
}

/* The argument's value for each selected row: a column of the page, or else "room". */
static const Vector *
argument_vector(const Feed *feed, const Argument *argument, const PageRows *page,
				const Selection *selection, Vector *room)
{
	if (argument->column != 0)
		return page->columns[argument->column - 1];
	for (int i = 0; i < selection->count; i++)
	{
		const int row = selection->rows[i];

		page_rows_store(page, row, feed->context->ecxt_scantuple);

		const NullableDatum result = argument_value(feed, argument, page, row);

		room->values[row] = result.value;
		room->nulls[row] = result.isnull;
		finish_row(feed->context);
	}
	return room;
}

/* The rows that key_rows_add() leaves, such as the first of a state, get a call. */
static void
add_keys(const Feed *feed, const Aggregate *aggregate, const PageRows *page,
		 const Selection *selection)
{
	NullableDatum *const frame = &aggregate->transition->transfn_fcinfo->args[1];
	const int varying = aggregate->method == METHOD_KEYS_AND_SECONDS ? 2 : 1;
	Vector room[2];
	const Vector *vectors[2];

	for (int j = 0; j < varying; j++)
		vectors[j] = argument_vector(feed, &aggregate->arguments[j], page, selection, &room[j]);

	const KeyRows rows = {.numbers = selection->rows,
						  .count = selection->count,
						  .block = page->block,
						  .next_block = page->next_block,
						  .keys = vectors[0]->values,
						  .key_nulls = vectors[0]->nulls,
						  .seconds = varying == 2 ? vectors[1]->values : NULL,
						  .second_nulls = varying == 2 ? vectors[1]->nulls : NULL};

	for (int i = 0; i < rows.count; i++)
	{
		if (!aggregate->state->transValueIsNull)
			i = key_rows_add(aggregate->state->transValue, &rows, i);
		if (i == rows.count)
			break;

		const int row = rows.numbers[i];

		for (int j = 0; j < aggregate->transition->numTransInputs; j++)
			frame[j] = j < varying
						   ? (NullableDatum){vectors[j]->values[row], vectors[j]->nulls[row]}
						   : argument_value(feed, &aggregate->arguments[j], page, row);
		call_transition(feed, aggregate);
		finish_row(feed->context);
	}
	finish_row(feed->context);
}

void
feed_page(Feed *feed, PageRows *page)
{
	AggState *const node = feed->node;
	MemoryContext caller = MemoryContextSwitchTo(feed->context->ecxt_per_tuple_memory);
	Selection filtered;

	node->curaggcontext = node->aggcontexts[0];
	node->current_set = 0;
	for (int i = 0; i < node->numtrans; i++)
	{
		const Aggregate *const aggregate = &feed->aggregates[i];
		const Selection *selection = &page->selected;

		if (aggregate->filter != NULL)
		{
			filtered = page->selected;
			filter_apply(aggregate->filter, page, &filtered);
			selection = &filtered;
		}
		node->curpertrans = aggregate->transition;
		if (aggregate->method == METHOD_CALL)
			call_for_rows(feed, aggregate, page, selection);
		else if (aggregate->method == METHOD_COUNT)
			count_rows(aggregate, page, selection);
		else
			add_keys(feed, aggregate, page, selection);
	}
	MemoryContextSwitchTo(caller);
}

void
feed_rescan(Feed *feed)
{
	for (int i = 0; i < feed->node->numtrans; i++)
	{
		if (feed->aggregates[i].filter != NULL)
			filter_rescan(feed->aggregates[i].filter);
	}
}
