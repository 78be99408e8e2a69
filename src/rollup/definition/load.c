/*
 * load.c
 *		Reading a rollup's definition from the query of its definition view.
 *
 * Anyone can write a view that looks like a definition, and hc_rollups reads every such view for
 * every role.  So this file accepts only the two forms that the extension writes:
 *
 *		format 1	SELECT settings..., tableoid, time, key, weight, groups... FROM source
 *
 *		format 2	SELECT 2 FROM (SELECT settings...) AS settings,
 *						(SELECT time, groups..., aggregates... FROM source GROUP BY ...) AS measures
 *
 * Each query is first checked to have no other clause, and only then are its expressions read.
 * Checking just the nodes that are read is not enough: with LATERAL, for example, a column can come
 * from another level of the query, where its number means something else.
 *
 * A dump writes the view out as text, and a restore parses that again, perhaps on a later version
 * of PostgreSQL.  So nothing here depends on aliases, on positions in the range table, or on the
 * form of the GROUP BY clause.
 *
 * The settings are checked in settings.c and the aggregates in measures.c.  Whether the relations
 * that a definition names are its own is decided in owner.c, and whether they fit it in
 * structure.c.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/settings.h"
#include "rollup/definition/sql.h"
#include "rollup/definition/load.h"

/* The columns of a definition of format 1 that follow its settings. */
typedef enum Format1Column
{
	FORMAT1_RELATION = NUM_FORMAT1_SETTINGS,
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

/* A setting of a type that is passed by reference, or NULL. */
static void *
pointer_setting(const Const *value)
{
	return value->constisnull ? NULL : DatumGetPointer(value->constvalue);
}

/* A relation must be of the right kind, not temporary, and not already another of the rollup's. */
static bool
read_relation(Rollup *rollup, RollupRelation which, const Const *value)
{
	const Oid relid = DatumGetObjectId(value->constvalue);

	for (int other = 0; other < NUM_ROLLUP_RELATIONS; other++)
	{
		if (rollup->relations[other] == relid)
			return false;
	}
	rollup->relations[which] = relid;
	return get_rel_relkind(relid) == (relation_is_view(which) ? RELKIND_VIEW : RELKIND_RELATION) &&
		   !isAnyTempNamespace(get_rel_namespace(relid));
}

/* The settings that both formats have. */
static bool
read_first_settings(Rollup *rollup, const Const *const *settings)
{
	rollup->width = pointer_setting(settings[SETTING_WIDTH]);
	rollup->zone = text_to_cstring(pointer_setting(settings[SETTING_ZONE]));
	rollup->template = settings[SETTING_TEMPLATE]->constvalue;
	rollup->freeze_after = pointer_setting(settings[SETTING_FREEZE_AFTER]);
	rollup->retention = pointer_setting(settings[SETTING_RETENTION]);
	return read_relation(rollup, ROLLUP_VIEW, settings[SETTING_VIEW]) &&
		   read_relation(rollup, ROLLUP_STORE, settings[SETTING_STORE]) &&
		   read_relation(rollup, ROLLUP_QUEUE, settings[SETTING_QUEUE]) &&
		   read_relation(rollup, ROLLUP_STATE, settings[SETTING_STATE]);
}

/* The type must come from CREATE TYPE, and not be the row type of a table. */
static bool
read_row_type(Rollup *rollup, Oid type)
{
	if (type == INT4OID)
		return true;
	rollup->row_type = type;
	return get_rel_relkind(get_typ_typrelid(type)) == RELKIND_COMPOSITE_TYPE;
}

static OnReload
read_on_reload(const char *name)
{
	if (strcmp(name, "replace") == 0)
		return ON_RELOAD_REPLACE;
	return strcmp(name, "always add") == 0 ? ON_RELOAD_ALWAYS_ADD : ON_RELOAD_ADD;
}

static bool
read_later_settings(Rollup *rollup, const Const *const *settings)
{
	const text *on_reload = pointer_setting(settings[SETTING_ON_RELOAD]);

	if (!settings[SETTING_TIERS]->constisnull)
		rollup->coarser = DatumGetJsonbP(settings[SETTING_TIERS]->constvalue);
	rollup->has_origin = !settings[SETTING_ORIGIN]->constisnull;
	if (rollup->has_origin)
		rollup->origin = DatumGetTimestamp(settings[SETTING_ORIGIN]->constvalue);
	rollup->source_retention = pointer_setting(settings[SETTING_SOURCE_RETENTION]);
	if (on_reload != NULL)
		rollup->on_reload = read_on_reload(text_to_cstring(on_reload));
	if (!settings[SETTING_SOURCE_KIND]->constisnull)
		rollup->source_kind = text_to_cstring(pointer_setting(settings[SETTING_SOURCE_KIND]));
	rollup->refresh_every = pointer_setting(settings[SETTING_REFRESH_EVERY]);
	rollup->is_keyed = DatumGetBool(settings[SETTING_IS_KEYED]->constvalue);
	rollup->digest_version = DatumGetInt32(settings[SETTING_DIGEST_VERSION]->constvalue);
	return read_row_type(rollup, settings[SETTING_ROW_TYPE]->consttype) &&
		   read_relation(rollup, ROLLUP_VERSIONS, settings[SETTING_VERSIONS]) &&
		   read_relation(rollup, ROLLUP_CANARY, settings[SETTING_CANARY]) &&
		   read_relation(rollup, ROLLUP_TIERS_VIEW, settings[SETTING_TIERS_VIEW]);
}

static const RangeTblEntry *
from_item(const Query *query, int position)
{
	return rt_fetch(list_nth_node(RangeTblRef, query->jointree->fromlist, position)->rtindex,
					query->rtable);
}

static bool
is_plain_from_item(const RangeTblEntry *item)
{
	if (item->rtekind == RTE_RELATION)
		return item->inh && item->tablesample == NULL;
	return item->rtekind == RTE_SUBQUERY && !item->lateral;
}

/*
 * Whether a query is just a select list over "from_count" tables or subqueries, with no join and no
 * other clause.  It must have aggregates and GROUP BY if "is_grouped", and otherwise neither.
 */
static bool
is_plain_select(const Query *query, int from_count, bool is_grouped)
{
	if (query->cteList != NIL || query->setOperations != NULL || query->hasSubLinks ||
		query->hasWindowFuncs || query->hasTargetSRFs || query->distinctClause != NIL ||
		query->jointree->quals != NULL || query->groupingSets != NIL || query->havingQual != NULL ||
		query->sortClause != NIL || query->limitCount != NULL || query->limitOffset != NULL ||
		query->rowMarks != NIL || query->hasAggs != is_grouped ||
		(query->groupClause != NIL) != is_grouped ||
		list_length(query->jointree->fromlist) != from_count)
		return false;
	for (int position = 0; position < from_count; position++)
	{
		if (!IsA(list_nth(query->jointree->fromlist, position), RangeTblRef) ||
			!is_plain_from_item(from_item(query, position)))
			return false;
	}
	return true;
}

/* The query of a FROM item if that is a subquery which passes is_plain_select(), or NULL. */
static Query *
plain_subquery(const RangeTblEntry *item, int from_count, bool is_grouped)
{
	return item->rtekind == RTE_SUBQUERY && is_plain_select(item->subquery, from_count, is_grouped)
			   ? item->subquery
			   : NULL;
}

/*
 * Reads an expression that is an ordinary column, perhaps cast to its base type, and lists it as
 * used.  "from" is the only FROM item of a plain query, so the column can be of no other.
 */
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

/* The SQL of format 1 reads the definition by the names of its columns, which can be renamed. */
static bool
has_format1_names(const Rollup *rollup)
{
	const Oid view = rollup->relations[ROLLUP_DEFINITION];

	for (int group = 0; group < rollup->ngroups; group++)
	{
		if (get_attnum(view, sql_group_name(group)) != FORMAT1_GROUPS + group + 1)
			return false;
	}
	return get_attnum(view, "relation") == FORMAT1_RELATION + 1 &&
		   get_attnum(view, "at") == FORMAT1_TIME + 1 &&
		   get_attnum(view, "key") == FORMAT1_KEY + 1 &&
		   get_attnum(view, "weight") == FORMAT1_WEIGHT + 1;
}

static bool
read_format1(Rollup *rollup, const Query *query)
{
	const Const *settings[NUM_SETTINGS];

	if (!is_plain_select(query, 1, false) || list_length(query->targetList) < FORMAT1_GROUPS ||
		!settings_from_targets(list_truncate(list_copy(query->targetList), NUM_FORMAT1_SETTINGS), 1,
							   settings))
		return false;

	const RangeTblEntry *from = from_item(query, 0);
	const Var *relation = (const Var *) target_expression(query, FORMAT1_RELATION);

	if (from->rtekind != RTE_RELATION || !IsA(relation, Var) ||
		relation->varattno != TableOidAttributeNumber || !read_first_settings(rollup, settings) ||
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
	return has_format1_names(rollup) &&
		   read_column(rollup, from, target_expression(query, FORMAT1_KEY), &rollup->key) &&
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
	const List *columns = pull_var_clause((Node *) rollup->targets, PVC_RECURSE_AGGREGATES);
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

	return list_length(rollup->targets) == 1 && IsA(aggregate, Aggref) &&
		   aggregate->aggtype == extension_sketch_type() && aggregate->aggfilter == NULL &&
		   read_column(rollup, from, argument_column(aggregate, 0), &rollup->key) &&
		   (list_length(aggregate->args) == 1 ||
			read_column(rollup, from, argument_column(aggregate, 1), &rollup->weight));
}

/* A rollup without a source has in its place a subquery of NULLs, one for each column. */
static bool
read_source(Rollup *rollup, const RangeTblEntry *from)
{
	if (from->rtekind != RTE_RELATION)
		return plain_subquery(from, 0, false) != NULL;
	rollup->source = from->relid;
	return true;
}

/* The subquery "measures": the time, the groups and the aggregates. */
static bool
read_select(Rollup *rollup, Query *query)
{
	const RangeTblEntry *from = from_item(query, 0);
	List *targets = query->targetList;
	const ListCell *item;

	if (!read_source(rollup, from))
		return false;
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
		else if (measure_call(target->expr) != NULL)
			rollup->targets = lappend(rollup->targets, target);
		else if (rollup->targets != NIL || !read_group(rollup, from, node))
			return false;
	}
	return rollup->targets != NIL && read_measures(rollup, from);
}

static bool
read_format2(Rollup *rollup, const Query *query)
{
	if (!is_plain_select(query, 2, false))
		return false;

	const Query *constants = plain_subquery(from_item(query, 0), 0, false);
	Query *measures = plain_subquery(from_item(query, 1), 1, true);
	const Const *settings[NUM_SETTINGS];

	return constants != NULL && measures != NULL &&
		   settings_from_targets(constants->targetList, 2, settings) &&
		   read_first_settings(rollup, settings) && read_later_settings(rollup, settings) &&
		   read_select(rollup, measures);
}

bool
rollup_may_be_definition(Oid relid)
{
	return get_attnum(relid, "hc_rollup_format") == 1;
}

Rollup *
rollup_try_load(Oid definition)
{
	const Query *query =
		rollup_may_be_definition(definition) ? rollup_view_query(definition) : NULL;
	const Const *format = query != NULL ? (const Const *) target_expression(query, 0) : NULL;

	if (format == NULL || !IsA(format, Const) || format->consttype != INT4OID ||
		format->constisnull)
		return NULL;

	Rollup *rollup = palloc0(sizeof(Rollup));

	rollup->format = DatumGetInt32(format->constvalue);
	rollup->relations[ROLLUP_DEFINITION] = definition;
	if (!(rollup->format == 1 && read_format1(rollup, query)) &&
		!(rollup->format == 2 && read_format2(rollup, query)))
		return NULL;
	if (!rollup_is_time_type(rollup->time.type) ||
		(rollup_has_weight(rollup) && !type_is_integer(rollup->weight.type)))
		return NULL;

	rollup->name = get_rel_name(rollup->relations[ROLLUP_VIEW]);
	rollup->owner = owner_of_relation(definition);
	return rollup->name != NULL ? rollup : NULL;
}
