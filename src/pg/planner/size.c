/*
 * size.c
 *		How large the sketches are that an expression yields.
 *
 * The planner's own width will not do.  It counts a value that is stored out of
 * line as the 18 bytes that point to it, so the largest sketches look smallest.
 *
 * Where nothing is known, as for the result of hc_agg, a sketch is taken to be
 * small.  A cost matters only when there are many calls, and many sketches made
 * by one query are nearly always small ones.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/table.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "pg/planner/size.h"
#include "pg/datum/value.h"

/* A sketch that names about five short keys. */
#define UNKNOWN_BYTES 64.0

/* Opening a TOAST table takes microseconds, which thousands of partitions would add up. */
#define PARTITIONS_SAMPLED 4

static double expression_bytes(PlannerInfo *root, const Node *expression, Oid type);

static int
count_columns_of_type(Relation table, Oid type)
{
	int count = 0;

	for (int i = 0; i < RelationGetNumberOfAttributes(table); i++)
		count += TupleDescAttr(RelationGetDescr(table), i)->atttypid == type;
	return Max(count, 1);
}

static double
toast_bytes(Relation table)
{
	if (!OidIsValid(table->rd_rel->reltoastrelid))
		return 0;

	Relation toast = table_open(table->rd_rel->reltoastrelid, AccessShareLock);
	const double bytes = (double) RelationGetNumberOfBlocks(toast) * BLCKSZ;

	table_close(toast, AccessShareLock);
	return bytes;
}

/*
 * The column's width in the table, and its share of what is out of line.  That
 * is not recorded by column, so the sketch columns share it equally, but for one
 * whose statistics show it to be in line for the most part.
 */
static double
column_bytes(Oid table_id, const Var *column, double rows)
{
	Relation table = table_open(table_id, NoLock);
	const int32 width = get_attavgwidth(table_id, column->varattno);
	const int sharers = count_columns_of_type(table, column->vartype);
	const bool is_in_line = sharers > 1 && width > 2 * (int32) TOAST_POINTER_SIZE;
	const double share = is_in_line ? 0 : toast_bytes(table) / sharers / Max(rows, 1);

	table_close(table, NoLock);
	return (width > 0 ? width : UNKNOWN_BYTES) + share;
}

/* The average over some of the partitions, children or branches of a UNION ALL, by their rows. */
static double
children_bytes(PlannerInfo *root, const Var *column)
{
	const int step = list_length(root->append_rel_list) / PARTITIONS_SAMPLED + 1;
	double bytes = 0;
	double rows = 0;
	int seen = 0;
	const ListCell *cell;

	foreach (cell, root->append_rel_list)
	{
		const AppendRelInfo *const child = lfirst(cell);

		if ((int) child->parent_relid != column->varno ||
			(int) child->child_relid >= root->simple_rel_array_size)
			continue;

		const RelOptInfo *const relation = root->simple_rel_array[child->child_relid];
		const Node *const translated = list_nth(child->translated_vars, column->varattno - 1);

		if (relation == NULL || translated == NULL || relation->rows <= 1 || seen++ % step != 0)
			continue;
		bytes += relation->rows * expression_bytes(root, translated, column->vartype);
		rows += relation->rows;
	}
	return rows > 0 ? bytes / rows : UNKNOWN_BYTES;
}

static double
variable_bytes(PlannerInfo *root, const Var *column)
{
	if (root == NULL || column->varlevelsup > 0 || column->varattno <= 0 || column->varno <= 0 ||
		column->varno >= root->simple_rel_array_size ||
		root->simple_rel_array[column->varno] == NULL)
		return UNKNOWN_BYTES;

	const RelOptInfo *const relation = root->simple_rel_array[column->varno];
	const RangeTblEntry *const entry = planner_rt_fetch(column->varno, root);

	if (entry->inh)
		return children_bytes(root, column);
	if (entry->rtekind == RTE_RELATION)
		return column_bytes(entry->relid, column, relation->tuples);
	if (entry->rtekind == RTE_SUBQUERY && relation->subroot != NULL)
	{
		const TargetEntry *const target =
			get_tle_by_resno(relation->subroot->parse->targetList, column->varattno);

		if (target != NULL)
			return expression_bytes(relation->subroot, (const Node *) target, column->vartype);
	}
	return UNKNOWN_BYTES;
}

/* A function of sketches, such as a union, is taken to yield one as large as it is given. */
static double
expression_bytes(PlannerInfo *root, const Node *expression, Oid type)
{
	switch (nodeTag(expression))
	{
		case T_Const:
			/* An aggregate of a user's own may use our combine function over any type. */
			if (((const Const *) expression)->constisnull ||
				((const Const *) expression)->constlen != -1)
				return 0;
			return (double) toast_raw_datum_size(((const Const *) expression)->constvalue);
		case T_Var:
			return variable_bytes(root, (const Var *) expression);
		case T_TargetEntry:
			return expression_bytes(root, (const Node *) ((const TargetEntry *) expression)->expr,
									type);
		case T_PlaceHolderVar:
			return expression_bytes(
				root, (const Node *) ((const PlaceHolderVar *) expression)->phexpr, type);
		case T_Aggref:
			return estimate_sketch_bytes(root, ((const Aggref *) expression)->args, type);
		case T_WindowFunc:
			return estimate_sketch_bytes(root, ((const WindowFunc *) expression)->args, type);
		case T_FuncExpr:
			return estimate_sketch_bytes(root, ((const FuncExpr *) expression)->args, type);
		case T_OpExpr:
			return estimate_sketch_bytes(root, ((const OpExpr *) expression)->args, type);
		case T_CoalesceExpr:
			return estimate_sketch_bytes(root, ((const CoalesceExpr *) expression)->args, type);
		default:
			return UNKNOWN_BYTES;
	}
}

double
estimate_sketch_bytes(PlannerInfo *root, const List *expressions, Oid sketch_type)
{
	double largest = 0;
	const ListCell *cell;

	foreach (cell, expressions)
	{
		const Node *expression = lfirst(cell);

		if (IsA(expression, TargetEntry))
			expression = (const Node *) ((const TargetEntry *) expression)->expr;
		if (exprType(expression) != sketch_type)
			continue;

		const double bytes = expression_bytes(root, expression, sketch_type);

		largest = Max(largest, bytes);
	}
	return largest > 0 ? largest : UNKNOWN_BYTES;
}
