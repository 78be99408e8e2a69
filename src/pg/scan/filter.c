/*
 * filter.c
 *		Conditions, applied to the rows of a page.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "base/host.h"
#include "pg/scan/filter.h"

typedef struct Clause
{
	int last_column;	   /* the highest attribute number that it reads */
	ExprState *expression; /* the whole clause, or the bound of a comparison */

	/* A comparison keeps the rows whose "last_column" is from "least" to "greatest". */
	StrategyNumber strategy; /* InvalidStrategy for any other clause */
	Oid column_type;
	Oid bound_type;
	bool has_range;
	int64 least;
	int64 greatest;
} Clause;

struct Filter
{
	ScanState *node;
	int count;
	Clause clauses[FLEXIBLE_ARRAY_MEMBER];
};

const Var *
plain_column(const Expr *expression)
{
	while (IsA(expression, RelabelType))
		expression = ((const RelabelType *) expression)->arg;
	return IsA(expression, Var) && ((const Var *) expression)->varattno > 0
			   ? (const Var *) expression
			   : NULL;
}

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* Whether values of two types compare as the integers that they are stored as.  Infinities do. */
static bool
compare_as_integers(Oid left, Oid right)
{
	if (!FLOAT8PASSBYVAL)
		return false;
	return (is_integer(left) && is_integer(right)) ||
		   (left == right && (left == DATEOID || left == TIMESTAMPOID || left == TIMESTAMPTZOID));
}

static int64
integer_of(Datum value, Oid type)
{
	if (type == INT2OID)
		return DatumGetInt16(value);
	return type == INT4OID || type == DATEOID ? DatumGetInt32(value) : DatumGetInt64(value);
}

/* Returns false if the expression is no comparison of a column with a bound. */
static bool
try_comparison(Clause *clause, const Expr *expression, ScanState *node)
{
	if (!IsA(expression, OpExpr) || list_length(((const OpExpr *) expression)->args) != 2)
		return false;

	const OpExpr *const call = (const OpExpr *) expression;
	const bool is_commuted = plain_column(linitial(call->args)) == NULL;
	const Expr *const operand = list_nth(call->args, is_commuted ? 1 : 0);
	Expr *const bound = list_nth(call->args, is_commuted ? 0 : 1);
	const Var *const column = plain_column(operand);

	clause->column_type = exprType((const Node *) operand);
	clause->bound_type = exprType((const Node *) bound);
	if (column == NULL || contain_var_clause((Node *) bound) ||
		!compare_as_integers(clause->column_type, clause->bound_type))
		return false;

	const Oid family = lookup_type_cache(clause->column_type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	const int strategy = get_op_opfamily_strategy(call->opno, family);

	if (strategy == InvalidStrategy)
		return false;
	clause->strategy = is_commuted ? BTMaxStrategyNumber + 1 - strategy : strategy;
	clause->last_column = column->varattno;
	clause->expression = ExecInitExpr(bound, &node->ps);
	return true;
}

static int
last_column_of(Expr *expression, const ScanState *node)
{
	Bitmapset *attributes = NULL;

	pull_varattnos((Node *) expression, ((const Scan *) node->ps.plan)->scanrelid, &attributes);
	if (bms_is_member(0 - FirstLowInvalidHeapAttributeNumber, attributes))
		return ALL_COLUMNS;
	return attributes == NULL
			   ? 0
			   : bms_prev_member(attributes, -1) + FirstLowInvalidHeapAttributeNumber;
}

Filter *
filter_create(const List *clauses, ScanState *node)
{
	if (clauses == NIL)
		return NULL;

	Filter *const filter = palloc0(sizeof(Filter) + list_length(clauses) * sizeof(Clause));
	const ListCell *cell;

	filter->node = node;
	foreach (cell, clauses)
	{
		Clause *const clause = &filter->clauses[filter->count++];

		if (try_comparison(clause, lfirst(cell), node))
			continue;
		clause->last_column = last_column_of(lfirst(cell), node);
		clause->expression = ExecInitQual(list_make1(lfirst(cell)), &node->ps);
	}
	return filter;
}

/* This waits for the first row that reaches the clause, as computing the bound may fail. */
static void
find_range(Clause *clause, ExprContext *context)
{
	bool is_null;
	const Datum value = ExecEvalExprSwitchContext(clause->expression, context, &is_null);
	const int64 bound = is_null ? 0 : integer_of(value, clause->bound_type);
	const bool is_below = clause->strategy == BTLessStrategyNumber;
	const bool is_above = clause->strategy == BTGreaterStrategyNumber;

	clause->has_range = true;
	if (is_null || (is_below && bound == PG_INT64_MIN) || (is_above && bound == PG_INT64_MAX))
	{
		clause->least = 1;
		clause->greatest = 0;
		return;
	}
	clause->least = clause->strategy < BTEqualStrategyNumber ? PG_INT64_MIN : bound + is_above;
	clause->greatest = clause->strategy > BTEqualStrategyNumber ? PG_INT64_MAX : bound - is_below;
}

/* Which rows pass may be unpredictable, so the loop does not branch on it. */
static ALWAYS_INLINE void
keep_range_of_type(const Clause *clause, const Vector *column, Selection *selection, Oid type)
{
	const uint64 least = (uint64) clause->least;
	const uint64 width = (uint64) clause->greatest - least;
	const int count = selection->count;
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		const uint16 row = selection->rows[i];

		selection->rows[kept] = row;
		kept +=
			((uint64) integer_of(column->values[row], type) - least <= width) & !column->nulls[row];
	}
	selection->count = kept;
}

static void
keep_range(const Clause *clause, const Vector *column, Selection *selection)
{
	if (clause->least > clause->greatest)
		selection->count = 0;
	else if (clause->column_type == INT2OID)
		keep_range_of_type(clause, column, selection, INT2OID);
	else if (clause->column_type == INT4OID || clause->column_type == DATEOID)
		keep_range_of_type(clause, column, selection, INT4OID);
	else
		keep_range_of_type(clause, column, selection, INT8OID);
}

static void
keep_passing(const Clause *clause, const PageRows *page, Selection *selection, ExprContext *context)
{
	int kept = 0;

	for (int i = 0; i < selection->count; i++)
	{
		const uint16 row = selection->rows[i];

		page_rows_store(page, row, context->ecxt_scantuple);
		selection->rows[kept] = row;
		kept += ExecQual(clause->expression, context);
		finish_row(context);
	}
	selection->count = kept;
}

void
filter_apply(Filter *filter, PageRows *page, Selection *selection)
{
	ExprContext *const context = filter->node->ps.ps_ExprContext;

	for (int i = 0; i < filter->count && selection->count > 0; i++)
	{
		Clause *const clause = &filter->clauses[i];

		page_rows_read_columns(page, clause->last_column);
		if (clause->strategy == InvalidStrategy)
		{
			keep_passing(clause, page, selection, context);
			continue;
		}
		if (!clause->has_range)
			find_range(clause, context);
		keep_range(clause, page->columns[clause->last_column - 1], selection);
	}
}

void
filter_rescan(Filter *filter)
{
	for (int i = 0; i < filter->count; i++)
		filter->clauses[i].has_range = false;
}
