/*
 * measures.c
 *		From the parsed select list of a rollup to its measures.
 *
 * This runs whenever a definition is loaded, and anyone can write a view that looks like one.  So
 * it checks all that the code which evaluates the measures relies on.  What is only good for the
 * user, such as that functions are immutable, is checked once, in parse.c: a function
 * that is altered later must not make the rollup impossible to write to or to drop.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "pg/keys/key_call.h"
#include "pg/catalog/extension.h"
#include "rollup/measures/measures.h"
#include "rollup/measures/refusals.h"

static bool
is_foreign(Oid function, void *unused)
{
	(void) unused;
	return function >= FirstNormalObjectId && getExtensionOfObject(ProcedureRelationId, function) !=
												  get_extension_oid("sketch", false);
}

/* Refuses whatever is not an expression of one row's ordinary columns. */
static bool
check_input(Node *node, void *measure)
{
	if (node == NULL)
		return false;
	if (IsA(node, SubLink))
		refuse_in_measure(measure, "a subquery", NULL);
	if (IsA(node, Aggref) || IsA(node, WindowFunc) || IsA(node, GroupingFunc) || IsA(node, Param))
		refuse_in_measure(measure, "values of other rows", NULL);
	if (IsA(node, Var))
	{
		const Var *column = (const Var *) node;

		if (column->varno != 1 || column->varlevelsup != 0)
			refuse_in_measure(measure, "a column of another table", NULL);
		if (column->varattno == InvalidAttrNumber)
			refuse_in_measure(measure, "a whole-row reference",
							  "List the columns, as in ROW(a, b).");
		if (column->varattno < 0)
			refuse_in_measure(measure, "a system column", NULL);
	}
	return expression_tree_walker(node, check_input, measure);
}

/* A template is evaluated by whoever loads the rollup, so it must run no code of the owner's. */
static bool
is_unfit_for_template(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Const) && !IsA(node, FuncExpr) && !IsA(node, OpExpr) && !IsA(node, List) &&
		!IsA(node, NamedArgExpr) && !IsA(node, RelabelType))
		return true;
	return check_functions_in_node(node, is_foreign, unused) ||
		   expression_tree_walker(node, is_unfit_for_template, unused);
}

Datum
template_evaluate(Expr *expression)
{
	const Expr *folded =
		is_unfit_for_template((Node *) expression, NULL) ? NULL : expression_planner(expression);

	if (folded == NULL || !IsA(folded, Const) ||
		((const Const *) folded)->consttype != extension_sketch_type())
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the template of a rollup must be a constant"),
						errhint("Call a constructor, such as heavycache(512) or hc_fit(4000).")));
	return ((const Const *) folded)->constisnull ? (Datum) 0 : ((const Const *) folded)->constvalue;
}

static Expr *
argument_of(const Aggref *call, int number)
{
	return number < list_length(call->args) ? list_nth_node(TargetEntry, call->args, number)->expr
											: NULL;
}

Aggref *
measure_call(const Expr *expression)
{
	const FuncExpr *wrapper = (const FuncExpr *) expression;

	if (IsA(wrapper, FuncExpr) && list_length(wrapper->args) == 2 &&
		exprType(lsecond(wrapper->args)) == REGPROCEDUREOID)
		expression = linitial(wrapper->args);
	return IsA(expression, Aggref) ? (Aggref *) unconstify(Expr *, expression) : NULL;
}

/* The aggregate that hc_merged_by names, if that is the function around the measure's call. */
static Oid
named_merge(const char *measure, const FuncExpr *wrapper)
{
	const Const *merge = lsecond(wrapper->args);
	FuncExpr bare = {.xpr = {T_FuncExpr}, .funcid = wrapper->funcid};

	if (strcmp(get_func_name(wrapper->funcid), "hc_merged_by") != 0)
		refuse_expression(measure);
	extension_check_calls((Node *) &bare);
	if (!IsA(merge, Const) || merge->constisnull)
		refuse_in_measure(
			measure, "a merging aggregate that is NULL or no constant",
			"Write its name and argument type in quotes, as in 'range_agg(anymultirange)'.");
	return DatumGetObjectId(merge->constvalue);
}

RollupMeasure
measure_read(const TargetEntry *target)
{
	const char *name = target->resname != NULL ? target->resname : "?column?";
	const Aggref *call = measure_call(target->expr);

	if (call == NULL)
		refuse_expression(name);

	const bool names_merge = !IsA(target->expr, Aggref);
	RollupMeasure measure = {
		.name = name,
		.kind = names_merge ? &merged_measure : measure_kind_of(call->aggfnoid),
		.merge = names_merge ? named_merge(name, (const FuncExpr *) target->expr) : InvalidOid,
		.aggregate = call->aggfnoid,
		.argument = argument_of(call, 0),
		.filter = call->aggfilter,
		.type = call->aggtype,
		.collation = call->aggcollid,
		.input_collation = call->inputcollid,
	};

	if (measure.kind == NULL)
		refuse_aggregate(name, call, NIL);

	const int inputs = measure.kind->ninputs;

	if (call->aggdistinct != NIL)
		refuse_in_measure(name, "DISTINCT",
						  "hc_cardinality of an hc_agg estimates the distinct values.");
	if (call->aggorder != NIL)
		refuse_in_measure(name, "ORDER BY", NULL);
	if (get_typtype(measure.type) == TYPTYPE_PSEUDO)
		refuse_in_measure(name, psprintf("a result of type %s", format_type_be(measure.type)),
						  NULL);
	if (measure.kind->read != NULL)
		measure.kind->read(&measure, call);
	else if (inputs > 1)
		measure.second = argument_of(call, 1);
	(void) check_input((Node *) list_concat(measure_inputs(&measure), measure.parameters),
					   unconstify(char *, name));
	if (measure.kind->read == NULL && argument_of(call, inputs) != NULL)
		measure.template = template_evaluate(argument_of(call, inputs));
	return measure;
}

RollupMeasure *
measures_read(const List *targets)
{
	RollupMeasure *measures = palloc(Max(list_length(targets), 1) * sizeof(RollupMeasure));
	const ListCell *cell;

	if (targets == NIL)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"measures\" must have at least one aggregate")));
	if (list_length(targets) > ROLLUP_MAX_MEASURES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("a rollup can have at most %d measures", ROLLUP_MAX_MEASURES)));
	foreach (cell, targets)
		measures[foreach_current_index(cell)] = measure_read(lfirst(cell));
	return measures;
}

List *
measure_inputs(const RollupMeasure *measure)
{
	Expr *const all[] = {measure->argument, measure->second, measure->filter};
	List *inputs = NIL;

	for (size_t i = 0; i < lengthof(all); i++)
	{
		if (all[i] != NULL)
			inputs = lappend(inputs, all[i]);
	}
	return inputs;
}

bool
measures_count_alike(const RollupMeasure *a, const RollupMeasure *b)
{
	if (a->merge != b->merge || (OidIsValid(a->merge) && a->aggregate != b->aggregate) ||
		(!a->kind->merges_across_parameters && !equal(a->parameters, b->parameters)))
		return false;
	return a->kind == b->kind && equal(a->argument, b->argument) && equal(a->second, b->second) &&
		   equal(a->filter, b->filter);
}

/* The fields of an anonymous row are known only where ROW() lists them. */
static char *
kind_of(const char *measure, Node *key, int depth)
{
	key_check_expression(key);
	if (exprType(key) != RECORDOID)
		return pstrdup(key_codec_kind(key_codec_create(exprType(key), exprCollation(key))));
	if (!IsA(key, RowExpr))
		refuse_in_measure(measure, "a key of type record", "List the fields, as in ROW(a, b).");
	if (depth == KIND_MAX_DEPTH)
		refuse_in_measure(measure, "rows nested so deeply", NULL);

	char *fields = "";
	const ListCell *cell;

	foreach (cell, ((RowExpr *) key)->args)
		fields = psprintf("%s%s", fields, kind_of(measure, lfirst(cell), depth + 1));
	return psprintf("%c%s%c", KIND_ROW, fields, KIND_ROW_END);
}

char *
measure_key_kind(const RollupMeasure *measure)
{
	Node *key = (Node *) measure->argument;

	if (measure->kind->sketch->argument_form == FIELD_KEYS)
		key = (Node *) makeNullConst(get_base_element_type(exprType(key)), -1, exprCollation(key));
	return kind_of(measure->name, key, 0);
}

char *
measure_other_kind(const RollupMeasure *measure)
{
	return measure->kind->sketch->second_form == FIELD_KEY
			   ? kind_of(measure->name, (Node *) measure->second, 0)
			   : "";
}
