/*
 * deparse.c
 *		From a parsed select list back to text.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/plannodes.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/ruleutils.h"

#include "rollup/definition/spi_context.h"
#include "rollup/definition/rollup.h"
#include "rollup/definition/deparse.h"

static const SourceColumn *
find_column(const List *columns, AttrNumber number)
{
	const ListCell *cell;

	foreach (cell, columns)
	{
		if (((const SourceColumn *) lfirst(cell))->number == number)
			return lfirst(cell);
	}
	return NULL;
}

List *
measures_columns(const List *targets, Oid source)
{
	const List *uses =
		pull_var_clause((Node *) unconstify(List *, targets), PVC_RECURSE_AGGREGATES);
	List *columns = NIL;
	const ListCell *cell;

	foreach (cell, uses)
	{
		AttrNumber number = lfirst_node(Var, cell)->varattno;

		if (find_column(columns, number) != NULL)
			continue;

		SourceColumn *column = palloc(sizeof(SourceColumn));

		*column = rollup_source_column(source, number);
		columns = lappend(columns, column);
	}
	return columns;
}

/* Whether an expression has a part that name_context() cannot name. */
static bool
reaches_outside(Node *node, void *columns)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
	{
		const Var *use = (const Var *) node;

		return use->varno != 1 || use->varnosyn != 1 || use->varlevelsup != 0 ||
			   use->varattno <= 0 || find_column(columns, use->varattno) == NULL;
	}
	return IsA(node, SubLink) || IsA(node, WindowFunc) || IsA(node, GroupingFunc) ||
		   expression_tree_walker(node, reaches_outside, columns);
}

/*
 * A context for deparse_expression() that names the columns.  The usual one would open the table,
 * which may be locked, and a rollup need not have one.  This is how EXPLAIN makes its own.
 */
static List *
name_context(const List *columns)
{
	RangeTblEntry *table = makeNode(RangeTblEntry);
	PlannedStmt *plan = makeNode(PlannedStmt);
	List *names = NIL;
	const ListCell *cell;

	foreach (cell, columns)
	{
		const SourceColumn *column = lfirst(cell);

		/* An empty name stands for a dropped column. */
		while (list_length(names) < column->number)
			names = lappend(names, makeString(""));
		if (column->number > 0)
			lfirst(list_nth_cell(names, column->number - 1)) = makeString(pstrdup(column->name));
	}
	table->rtekind = RTE_VALUES;
	table->eref = makeAlias("source", names);
	plan->rtable = list_make1(table);
	return deparse_context_for_plan_tree(plan, list_make1(table->eref->aliasname));
}

char *
measures_deparse(const List *targets, const List *columns)
{
	if (reaches_outside((Node *) unconstify(List *, targets), unconstify(List *, columns)))
		return NULL;

	List *context = name_context(columns);
	const int guc_level = NewGUCNestLevel();
	StringInfoData text;
	const ListCell *cell;

	/* Users hand this text back, and a constant that had changed would cost its history. */
	spi_set_exact_literals();
	initStringInfo(&text);
	foreach (cell, targets)
	{
		const TargetEntry *target = lfirst(cell);

		appendStringInfo(&text, "%s%s AS %s", text.len > 0 ? ", " : "",
						 deparse_expression((Node *) target->expr, context, false, false),
						 quote_identifier(target->resname != NULL ? target->resname : "?column?"));
	}
	AtEOXact_GUC(false, guc_level);
	return text.data;
}
