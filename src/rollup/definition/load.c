/*
 * load.c
 *		Reading a rollup's definition from the query of its definition view.
 *
 * Anyone can write a view that looks like a definition, so nothing in one is taken on trust:
 * its shape is checked here, its measures in measures.c, and what it may point at in owner.c.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "rollup/definition/extension.h"
#include "rollup/definition/owner.h"

/* The columns of a definition of format 1 that follow its settings. */
typedef enum Format1Column
{
	FORMAT1_RELATION = SETTING_RETENTION + 1,
	FORMAT1_TIME,
	FORMAT1_KEY,
	FORMAT1_WEIGHT,
	FORMAT1_GROUPS, /* and on */
} Format1Column;

static Node *
target_expression(const Query *query, int position)
{
	return (Node *) list_nth_node(TargetEntry, query->targetList, position)->expr;
}

static const Const *
constant(const Query *query, Setting setting)
{
	return castNode(Const, target_expression(query, setting));
}

/* A setting of a type that is passed by reference, or NULL. */
static void *
pointer_setting(const Query *query, Setting setting)
{
	const Const *value = constant(query, setting);

	return value->constisnull ? NULL : DatumGetPointer(value->constvalue);
}

static bool
has_settings(const Query *query, int count)
{
	const struct
	{
		Oid type; /* InvalidOid for any */
		bool may_be_null;
	} forms[NUM_SETTINGS] = {
		[SETTING_FORMAT] = {INT4OID, false},
		[SETTING_VIEW] = {REGCLASSOID, false},
		[SETTING_STORE] = {REGCLASSOID, false},
		[SETTING_QUEUE] = {REGCLASSOID, false},
		[SETTING_STATE] = {REGCLASSOID, false},
		[SETTING_WIDTH] = {INTERVALOID, false},
		[SETTING_ZONE] = {TEXTOID, false},
		[SETTING_TEMPLATE] = {extension_sketch_type(), false},
		[SETTING_FREEZE_AFTER] = {INTERVALOID, true},
		[SETTING_RETENTION] = {INTERVALOID, true},
		[SETTING_TENURES] = {REGCLASSOID, false},
		[SETTING_CANARY] = {REGCLASSOID, false},
		[SETTING_TIERS_VIEW] = {REGCLASSOID, false},
		[SETTING_ROW_TYPE] = {InvalidOid, true},
		[SETTING_TIERS] = {JSONBOID, true},
		[SETTING_ORIGIN] = {TIMESTAMPOID, true},
		[SETTING_SOURCE_RETENTION] = {INTERVALOID, true},
		[SETTING_ON_RELOAD] = {TEXTOID, true},
		[SETTING_IS_KEYED] = {BOOLOID, false},
		[SETTING_LAYOUT] = {INT4OID, false},
	};

	if (list_length(query->targetList) < count)
		return false;
	for (int setting = 0; setting < count; setting++)
	{
		const Const *value = (const Const *) target_expression(query, setting);

		if (!IsA(value, Const) || (value->constisnull && !forms[setting].may_be_null) ||
			(OidIsValid(forms[setting].type) && value->consttype != forms[setting].type))
			return false;
	}
	return true;
}

static bool
read_part(Rollup *rollup, RollupPart part, const Query *query, Setting setting)
{
	rollup->parts[part] = DatumGetObjectId(constant(query, setting)->constvalue);
	return get_rel_relkind(rollup->parts[part]) ==
		   (part_is_view(part) ? RELKIND_VIEW : RELKIND_RELATION);
}

/* The settings that both formats have. */
static bool
read_first_settings(Rollup *rollup, const Query *query)
{
	rollup->width = pointer_setting(query, SETTING_WIDTH);
	rollup->zone = text_to_cstring(pointer_setting(query, SETTING_ZONE));
	rollup->template = constant(query, SETTING_TEMPLATE)->constvalue;
	rollup->freeze_after = pointer_setting(query, SETTING_FREEZE_AFTER);
	rollup->retention = pointer_setting(query, SETTING_RETENTION);
	return read_part(rollup, PART_VIEW, query, SETTING_VIEW) &&
		   read_part(rollup, PART_STORE, query, SETTING_STORE) &&
		   read_part(rollup, PART_QUEUE, query, SETTING_QUEUE) &&
		   read_part(rollup, PART_STATE, query, SETTING_STATE);
}

static bool
read_later_settings(Rollup *rollup, const Query *query)
{
	const Oid row_type = constant(query, SETTING_ROW_TYPE)->consttype;
	const text *on_reload = pointer_setting(query, SETTING_ON_RELOAD);

	rollup->row_type = get_typtype(row_type) == TYPTYPE_COMPOSITE ? row_type : InvalidOid;
	if (pointer_setting(query, SETTING_TIERS) != NULL)
		rollup->coarser = DatumGetJsonbP(constant(query, SETTING_TIERS)->constvalue);
	rollup->has_origin = !constant(query, SETTING_ORIGIN)->constisnull;
	if (rollup->has_origin)
		rollup->origin = DatumGetTimestamp(constant(query, SETTING_ORIGIN)->constvalue);
	rollup->source_retention = pointer_setting(query, SETTING_SOURCE_RETENTION);
	if (on_reload != NULL)
		rollup->on_reload =
			strcmp(text_to_cstring(on_reload), "replace") == 0 ? ON_RELOAD_REPLACE : ON_RELOAD_ADD;
	rollup->is_keyed = DatumGetBool(constant(query, SETTING_IS_KEYED)->constvalue);
	rollup->layout = DatumGetInt32(constant(query, SETTING_LAYOUT)->constvalue);
	return read_part(rollup, PART_TENURES, query, SETTING_TENURES) &&
		   read_part(rollup, PART_CANARY, query, SETTING_CANARY) &&
		   read_part(rollup, PART_TIERS, query, SETTING_TIERS_VIEW);
}

/* One of the "count" items of a query's FROM, or NULL if that has another shape. */
static const RangeTblEntry *
from_item(const Query *query, int position, int count)
{
	const List *from = query->jointree->fromlist;

	if (list_length(from) != count || !IsA(list_nth(from, position), RangeTblRef))
		return NULL;
	return rt_fetch(list_nth_node(RangeTblRef, from, position)->rtindex, query->rtable);
}

SourceColumn
rollup_source_column(Oid source, AttrNumber number)
{
	SourceColumn column = {.number = number, .name = get_attname(source, number, false)};

	get_atttypetypmodcoll(source, number, &column.type, &column.typmod, &column.collation);
	column.type = getBaseTypeAndTypmod(column.type, &column.typmod);
	return column;
}

/* Reads an expression that is a column of "from", perhaps cast, and lists it as used. */
static bool
read_column(Rollup *rollup, const RangeTblEntry *from, const Node *node, SourceColumn *column)
{
	const ListCell *item;

	if (node != NULL && IsA(node, RelabelType))
		node = (const Node *) ((const RelabelType *) node)->arg;
	if (node == NULL || !IsA(node, Var) || ((const Var *) node)->varattno <= 0)
		return false;

	const Var *var = (const Var *) node;

	*column = (SourceColumn){
		.name = from->rtekind == RTE_RELATION
					? get_attname(from->relid, var->varattno, true)
					: strVal(list_nth(from->eref->colnames, var->varattno - 1)),
		.number = var->varattno,
		.typmod = var->vartypmod,
		.collation = var->varcollid,
	};
	column->type = getBaseTypeAndTypmod(var->vartype, &column->typmod);

	foreach (item, rollup->columns)
	{
		if (((const SourceColumn *) lfirst(item))->number == column->number)
			return column->name != NULL;
	}
	rollup->columns =
		lappend(rollup->columns, memcpy(palloc(sizeof(SourceColumn)), column, sizeof(*column)));
	return column->name != NULL;
}

static bool
read_group(Rollup *rollup, const RangeTblEntry *from, const Node *node)
{
	return rollup->ngroups < ROLLUP_MAX_GROUPS &&
		   read_column(rollup, from, node, &rollup->groups[rollup->ngroups++]);
}

static bool
read_format1(Rollup *rollup, const Query *query)
{
	const RangeTblEntry *from = from_item(query, 0, 1);

	if (from == NULL || from->rtekind != RTE_RELATION || !has_settings(query, FORMAT1_RELATION) ||
		list_length(query->targetList) < FORMAT1_GROUPS || !read_first_settings(rollup, query) ||
		!read_column(rollup, from, target_expression(query, FORMAT1_TIME), &rollup->time))
		return false;
	for (int position = FORMAT1_GROUPS; position < list_length(query->targetList); position++)
	{
		if (!read_group(rollup, from, target_expression(query, position)))
			return false;
	}

	const Node *weight = target_expression(query, FORMAT1_WEIGHT);

	rollup->source = from->relid;
	rollup->is_keyed = true;
	return read_column(rollup, from, target_expression(query, FORMAT1_KEY), &rollup->key) &&
		   (IsA(weight, Const) || read_column(rollup, from, weight, &rollup->weight));
}

/* The only column that an argument of an aggregate reads, whatever casts the parser added. */
static const Node *
argument_column(const Aggref *aggregate, int position)
{
	const List *columns = position < list_length(aggregate->args)
							  ? pull_var_clause(list_nth(aggregate->args, position), 0)
							  : NIL;

	return list_length(columns) == 1 ? linitial(columns) : NULL;
}

static bool
read_measures(Rollup *rollup, const RangeTblEntry *from)
{
	const List *columns =
		pull_var_clause((Node *) rollup->targets, PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS);
	const ListCell *item;
	SourceColumn column;

	foreach (item, columns)
	{
		if (!read_column(rollup, from, lfirst(item), &column))
			return false;
	}
	if (!rollup->is_keyed)
		return true;

	const Aggref *aggregate = (const Aggref *) linitial_node(TargetEntry, rollup->targets)->expr;

	return list_length(rollup->targets) == 1 &&
		   read_column(rollup, from, argument_column(aggregate, 0), &rollup->key) &&
		   (list_length(aggregate->args) == 1 ||
			read_column(rollup, from, argument_column(aggregate, 1), &rollup->weight));
}

/* The subquery "measures": the time, the groups and the aggregates. */
static bool
read_select(Rollup *rollup, Query *query)
{
	const RangeTblEntry *from = from_item(query, 0, 1);
	List *targets = query->targetList;
	const ListCell *item;

	if (from == NULL || (from->rtekind != RTE_RELATION && from->rtekind != RTE_SUBQUERY))
		return false;
	rollup->source = from->rtekind == RTE_RELATION ? from->relid : InvalidOid;
#if PG_VERSION_NUM >= 180000
	if (query->hasGroupRTE)
		targets = (List *) flatten_group_exprs(NULL, query, (Node *) targets);
#endif

	foreach (item, targets)
	{
		TargetEntry *target = lfirst_node(TargetEntry, item);
		const Node *node = (const Node *) target->expr;

		if (foreach_current_index(item) == 0)
		{
			if (!read_column(rollup, from, node, &rollup->time))
				return false;
		}
		else if (IsA(node, Aggref))
			rollup->targets = lappend(rollup->targets, target);
		else if (rollup->targets != NIL || !read_group(rollup, from, node))
			return false;
	}
	return rollup->targets != NIL && read_measures(rollup, from);
}

static bool
read_format2(Rollup *rollup, const Query *query)
{
	const RangeTblEntry *settings = from_item(query, 0, 2);
	const RangeTblEntry *measures = from_item(query, 1, 2);

	return settings != NULL && settings->rtekind == RTE_SUBQUERY && measures != NULL &&
		   measures->rtekind == RTE_SUBQUERY && has_settings(settings->subquery, NUM_SETTINGS) &&
		   read_first_settings(rollup, settings->subquery) &&
		   read_later_settings(rollup, settings->subquery) &&
		   read_select(rollup, measures->subquery);
}

Rollup *
rollup_try_load(Oid definition)
{
	if (get_attnum(definition, "hc_rollup_format") != SETTING_FORMAT + 1)
		return NULL;

	const Query *query = rollup_view_query(definition);

	if (query == NULL || !has_settings(query, SETTING_FORMAT + 1))
		return NULL;

	Rollup *rollup = palloc0(sizeof(Rollup));

	rollup->format = DatumGetInt32(constant(query, SETTING_FORMAT)->constvalue);
	if (!(rollup->format == 1 && read_format1(rollup, query)) &&
		!(rollup->format == 2 && read_format2(rollup, query)))
		return NULL;
	if (!rollup_is_time_type(rollup->time.type) ||
		(rollup_has_weight(rollup) && !rollup_is_weight_type(rollup->weight.type)))
		return NULL;

	rollup->parts[PART_DEFINITION] = definition;
	rollup->name = get_rel_name(rollup->parts[PART_VIEW]);
	rollup->owner = owner_of_relation(definition);
	return rollup->name != NULL ? rollup : NULL;
}

static Expr *
column_reference(const Rollup *rollup, const SourceColumn *column)
{
	return (Expr *) makeVar(1, column->number, get_atttype(rollup->source, column->number), -1,
							column->collation, 0);
}

/* Format 1 has no aggregate in its definition, only the columns of one. */
static RollupMeasure *
format1_measure(const Rollup *rollup)
{
	RollupMeasure *measure = palloc(sizeof(RollupMeasure));

	*measure = (RollupMeasure){
		.name = "sketch",
		.kind = rollup_has_weight(rollup) ? AGGREGATE_WEIGHTS : AGGREGATE_KEYS,
		.argument = column_reference(rollup, &rollup->key),
		.second = rollup_has_weight(rollup) ? column_reference(rollup, &rollup->weight) : NULL,
		.type = extension_sketch_type(),
		.input_collation = rollup->key.collation,
	};
	return measure;
}

void
rollup_complete(Rollup *rollup)
{
	Tier finest = {
		.width = *rollup->width,
		.retention = rollup->retention,
		.bucketing = bucketing_create(rollup->time.type, rollup->width, rollup->zone),
	};

	if (rollup->has_origin)
		bucketing_set_origin(&finest.bucketing, rollup->origin);
	rollup->tiers = tiers_parse(&finest, rollup->coarser);
	rollup->nmeasures = rollup->targets != NIL ? list_length(rollup->targets) : 1;
	rollup->measures =
		rollup->targets != NIL ? measures_read(rollup->targets) : format1_measure(rollup);
}

Rollup *
rollup_load(Oid definition)
{
	Rollup *rollup = rollup_try_load(definition);

	if (rollup == NULL)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not the definition of a rollup",
							   DatumGetCString(
								   DirectFunctionCall1(regclassout, ObjectIdGetDatum(definition)))),
						errdetail("The rollup was dropped or altered by hand, is not fully "
								  "restored, or needs a newer release of the extension.")));
	rollup_complete(rollup);
	return rollup;
}
