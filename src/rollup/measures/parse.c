/*
 * parse.c
 *		From the text that a user gives to a parsed select list, or to a template.
 *
 * The text is never pasted into a statement.  The server's parser reads it after the word SELECT,
 * and anything but a select list in the result is refused.  What goes into the definition is
 * written anew from the parse tree.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"

#include "pg/datum/value.h"
#include "pg/catalog/extension.h"
#include "rollup/measures/measures.h"
#include "rollup/measures/merged.h"
#include "rollup/measures/parse.h"
#include "rollup/measures/refusals.h"

/* The measure being checked. */
typedef struct Inspection
{
	const char *name;
	Relation source;
	Oid owner;		 /* of the rollup */
	bool is_planned; /* defaults are filled in, and SQL functions inlined */
} Inspection;

/* A position in the text means nothing in the statement that passed the text as a string. */
static void
report_position(void *query)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(query);
	}
}

static bool
refuse_other_rows(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (IsA(node, SubLink) || (IsA(node, FuncCall) && ((FuncCall *) node)->over != NULL))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("a measure cannot use a %s",
							   IsA(node, SubLink) ? "subquery" : "window function"),
						errdetail("A measure sees one row of the source at a time.")));
	return raw_expression_tree_walker(node, refuse_other_rows, unused);
}

/* A List of ResTarget. */
static List *
parse_select_list(const char *query, const char *parameter)
{
	const List *statements = raw_parser(query, RAW_PARSE_DEFAULT);
	const Node *first = linitial_node(RawStmt, statements)->stmt;
	SelectStmt *bare =
		(SelectStmt *) linitial_node(RawStmt, raw_parser("SELECT", RAW_PARSE_DEFAULT))->stmt;

	/* Comparing whole statements catches every clause, also those of later releases. */
	if (IsA(first, SelectStmt))
		bare->targetList = ((const SelectStmt *) first)->targetList;
	if (list_length(statements) != 1 || !equal(first, bare))
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("\"%s\" must be a select list and nothing else", parameter),
						errhint("Choose rows with FILTER, and groups with \"group_by\".")));
	(void) refuse_other_rows((Node *) bare->targetList, NULL);
	return bare->targetList;
}

static Expr *
transform(ParseState *state, const ResTarget *target)
{
	const ColumnRef *column = (const ColumnRef *) target->val;

	/* The server expands a lone star before it parses expressions. */
	if (IsA(column, ColumnRef) && IsA(llast(column->fields), A_Star))
		ereport(ERROR, (errcode(ERRCODE_GROUPING_ERROR),
						errmsg("a measure must be one call of an aggregate, and not \"*\"")));

	Node *expression = transformExpr(state, target->val, EXPR_KIND_SELECT_TARGET);

	assign_expr_collations(state, expression);
	return (Expr *) expression;
}

static void
check_usable(const Inspection *inspection, Oid function)
{
	const Oid owner = inspection->owner;

	if (isAnyTempNamespace(get_func_namespace(function)))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("measure \"%s\" cannot use the temporary function %s",
							   inspection->name, format_procedure(function))));
	if (!DatumGetBool(DirectFunctionCall3(has_function_privilege_id_id, ObjectIdGetDatum(owner),
										  ObjectIdGetDatum(function),
										  CStringGetTextDatum("EXECUTE"))))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied for function %s", get_func_name(function)),
						errdetail("Measures run with the rights of the rollup's owner.")));
}

static bool
check_function(Oid function, void *context)
{
	const Inspection *inspection = context;

	/* Whether text || anything is immutable depends on the cast, which inlining shows. */
	bool is_undecided =
		!inspection->is_planned && (function == F_TEXTANYCAT || function == F_ANYTEXTCAT);

	if (func_volatile(function) != PROVOLATILE_IMMUTABLE && !is_undecided)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				 errmsg("measure \"%s\" cannot use the %s function %s", inspection->name,
						func_volatile(function) == PROVOLATILE_STABLE ? "stable" : "volatile",
						format_procedure(function)),
				 errdetail("A row must give the same values whenever it is counted, so functions "
						   "must be immutable.")));
	check_usable(inspection, function);
	return false;
}

static bool
check_node(Node *node, void *context)
{
	const Inspection *inspection = context;

	if (node == NULL)
		return false;
	(void) check_functions_in_node(node, check_function, context);
	if (IsA(node, SQLValueFunction))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("measure \"%s\" cannot use the stable function %s", inspection->name,
							   deparse_expression(node, NIL, false, false))));
	if (IsA(node, Var))
	{
		const FormData_pg_attribute *column =
			TupleDescAttr(RelationGetDescr(inspection->source), ((Var *) node)->varattno - 1);

		if (column->attgenerated != '\0' && column->attgenerated != ATTRIBUTE_GENERATED_STORED)
			ereport(ERROR,
					(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					 errmsg("a rollup cannot use virtual column \"%s\"", NameStr(column->attname)),
					 errhint("Write its expression in the measure.")));
	}
	return expression_tree_walker(node, check_node, context);
}

static void
check_input(const char *name, Relation source, Oid owner, Expr *input)
{
	Inspection inspection = {.name = name, .source = source, .owner = owner};

	if (input == NULL)
		return;
	(void) check_node((Node *) input, &inspection);

	Node *planned = (Node *) expression_planner(input);

	inspection.is_planned = true;
	if (!contain_mutable_functions(planned))
		return;
	(void) check_node(planned, &inspection);
	ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
					errmsg("the expressions of measure \"%s\" must be immutable", name)));
}

static void
report_measure(void *name)
{
	errcontext("measure \"%s\" of the rollup", (const char *) name);
}

/* An aggregate is always marked immutable, whatever its functions are. */
static void
check_merged(const RollupMeasure *measure, Relation source, Oid owner)
{
	Inspection inspection = {.name = measure->name, .source = source, .owner = owner};
	const List *functions = merged_functions(measure);
	const ListCell *cell;

	check_usable(&inspection, measure->aggregate);
	check_usable(&inspection, measure->merge);
	foreach (cell, functions)
		(void) check_function(lfirst_oid(cell), &inspection);
	foreach (cell, measure->parameters)
		check_input(measure->name, source, owner, lfirst(cell));
}

static void
check_measure(const RollupMeasure *measure, Relation source, Oid owner)
{
	check_input(measure->name, source, owner, measure->argument);
	check_input(measure->name, source, owner, measure->second);
	check_input(measure->name, source, owner, measure->filter);
	if (OidIsValid(measure->merge))
		check_merged(measure, source, owner);
	if (!measure_is_sketch(measure))
		return;

	ErrorContextCallback context = {error_context_stack, report_measure,
									unconstify(char *, measure->name)};

	error_context_stack = &context;
	(void) measure_key_kind(measure);
	(void) measure_other_kind(measure);
	if (measure->template != (Datum) 0)
		(void) value_template(measure->template);
	error_context_stack = context.previous;
}

static void
check_name(const ResTarget *target, const List *earlier)
{
	const ListCell *cell;

	if (target->name == NULL)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("measure %d has no name", list_length(earlier) + 1),
						errhint("Name each aggregate, as in count(*) AS hits.")));
	foreach (cell, earlier)
	{
		if (strcmp(lfirst_node(TargetEntry, cell)->resname, target->name) == 0)
			ereport(ERROR, (errcode(ERRCODE_DUPLICATE_COLUMN),
							errmsg("two measures are named \"%s\"", target->name)));
	}
}

/* The refusals here can quote the user's arguments, which those of measure_read() cannot. */
static TargetEntry *
parse_measure(ParseState *state, const ResTarget *target, Relation source)
{
	WrittenMeasure written = {state->p_sourcetext, target->val};
	ErrorContextCallback context = {error_context_stack, refusal_explain_call, &written};

	error_context_stack = &context;

	TargetEntry *entry = makeTargetEntry(transform(state, target), 0, target->name, false);

	error_context_stack = context.previous;

	Aggref *call = measure_call(entry->expr);
	const char *name = target->name != NULL ? target->name : "?column?";

	if (call == NULL)
		refuse_expression(name);

	const MeasureKind *kind = measure_kind_of(call->aggfnoid);
	const bool names_merge = !IsA(entry->expr, Aggref);

	if (kind == NULL && (!names_merge || refusal_is_final(call->aggfnoid)))
		refuse_aggregate(
			name, call,
			deparse_context_for(RelationGetRelationName(source), RelationGetRelid(source)));
	if (kind != NULL && kind->complete != NULL)
		kind->complete(call);

	const Oid merge = measure_read(entry).merge;

	if (names_merge && kind != NULL)
		refuse_in_measure(name, psprintf("hc_merged_by with %s", kind->aggregate),
						  "A rollup knows how to merge that aggregate.  Write the call alone.");
	if (names_merge && refusal_is_final(merge))
		refuse_in_measure(name, psprintf("%s to merge its results", format_procedure(merge)),
						  "The result would depend on how the rows were divided into buckets.");
	return entry;
}

List *
measures_parse(const char *text, Oid source, Oid owner)
{
	char *query = psprintf("SELECT %s", text);
	ErrorContextCallback context = {error_context_stack, report_position, query};
	Relation table = table_open(source, AccessShareLock);
	ParseState *state = make_parsestate(NULL);
	List *targets = NIL;
	const ListCell *cell;

	error_context_stack = &context;
	state->p_sourcetext = query;
	addNSItemToQuery(state,
					 addRangeTableEntryForRelation(state, table, AccessShareLock, NULL, true, true),
					 true, true, true);

	const List *written = parse_select_list(query, "measures");

	foreach (cell, written)
	{
		const ResTarget *target = lfirst(cell);

		/* What is wrong with the aggregate matters more than that it has no name. */
		TargetEntry *entry = parse_measure(state, target, table);

		check_name(target, targets);
		targets = lappend(targets, entry);
	}
	error_context_stack = context.previous;

	const RollupMeasure *measures = measures_read(targets);

	for (int m = 0; m < list_length(targets); m++)
		check_measure(&measures[m], table, owner);
	table_close(table, NoLock);
	return targets;
}

Datum
template_parse(const char *text)
{
	Oid input;
	Oid parameter;

	if (strchr(text, '(') == NULL)
	{
		getTypeInputInfo(extension_sketch_type(), &input, &parameter);
		return OidInputFunctionCall(input, unconstify(char *, text), parameter, -1);
	}

	char *query = psprintf("SELECT %s", text);
	ErrorContextCallback context = {error_context_stack, report_position, query};
	ParseState *state = make_parsestate(NULL);

	error_context_stack = &context;
	state->p_sourcetext = query;

	const List *written = parse_select_list(query, "template");

	if (list_length(written) != 1)
		ereport(ERROR, (errcode(ERRCODE_SYNTAX_ERROR), errmsg("\"template\" must be one sketch")));

	Datum template = template_evaluate(transform(state, linitial(written)));

	error_context_stack = context.previous;
	return template;
}
