/*
 * rollup.c
 *		Finding a rollup, and reading its definition from the catalogs.
 *
 * Anyone can write a view that looks like a definition, so nothing in one is taken on trust:
 * its shape is checked here, and what it may point at in owner.c.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "parser/scansup.h"
#include "rewrite/rewriteHandler.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/timestamp.h"
#include "utils/varlena.h"

#include "rollup/extension.h"
#include "rollup/owner.h"
#include "rollup/rollup.h"

Query *
rollup_view_query(Oid relid)
{
	Relation view =
		get_rel_relkind(relid) == RELKIND_VIEW ? try_relation_open(relid, AccessShareLock) : NULL;

	if (view == NULL)
		return NULL;

	Query *query = copyObjectImpl(get_view_query(view));

	relation_close(view, AccessShareLock);
	return query;
}

static Node *
column_expression(const Query *query, int column)
{
	return (Node *) list_nth_node(TargetEntry, query->targetList, column)->expr;
}

static const Const *
constant(const Query *query, int column)
{
	return castNode(Const, column_expression(query, column));
}

static Interval *
interval_constant(const Query *query, int column)
{
	const Const *value = constant(query, column);

	return value->constisnull ? NULL : DatumGetIntervalP(value->constvalue);
}

static bool
has_constants(const Query *query)
{
	const Oid types[DEFINITION_RELATION] = {
		[DEFINITION_FORMAT] = INT4OID,
		[DEFINITION_VIEW] = REGCLASSOID,
		[DEFINITION_STORE] = REGCLASSOID,
		[DEFINITION_QUEUE] = REGCLASSOID,
		[DEFINITION_STATE] = REGCLASSOID,
		[DEFINITION_WIDTH] = INTERVALOID,
		[DEFINITION_ZONE] = TEXTOID,
		[DEFINITION_TEMPLATE] = extension_sketch_type(),
		[DEFINITION_FREEZE_AFTER] = INTERVALOID,
		[DEFINITION_RETENTION] = INTERVALOID,
	};

	for (int column = 0; column < DEFINITION_RELATION; column++)
	{
		if (!IsA(column_expression(query, column), Const) ||
			constant(query, column)->consttype != types[column] ||
			(constant(query, column)->constisnull && column < DEFINITION_FREEZE_AFTER))
			return false;
	}
	return DatumGetInt32(constant(query, DEFINITION_FORMAT)->constvalue) == ROLLUP_FORMAT;
}

SourceColumn
rollup_source_column(Oid source, AttrNumber number)
{
	SourceColumn column = {.number = number};

	get_atttypetypmodcoll(source, number, &column.type, &column.typmod, &column.collation);
	column.type = getBaseTypeAndTypmod(column.type, &column.typmod);
	return column;
}

/* Fills in the source and its columns, if the query reads plain columns of one table. */
static bool
read_inputs(const Query *query, Rollup *rollup)
{
	const List *from = query->jointree->fromlist;

	if (list_length(from) != 1 || !IsA(linitial(from), RangeTblRef))
		return false;

	const RangeTblEntry *table = rt_fetch(linitial_node(RangeTblRef, from)->rtindex, query->rtable);

	if (table->rtekind != RTE_RELATION)
		return false;
	rollup->source = table->relid;

	for (int input = 0; input < rollup->ninputs; input++)
	{
		const Node *node = column_expression(query, DEFINITION_INPUTS + input);

		if (input == INPUT_WEIGHT && IsA(node, Const))
			continue;
		if (IsA(node, RelabelType))
			node = (const Node *) ((const RelabelType *) node)->arg;
		if (!IsA(node, Var) || ((const Var *) node)->varattno <= 0)
			return false;
		rollup->inputs[input] = rollup_source_column(table->relid, ((const Var *) node)->varattno);
	}

	return rollup_is_time_type(rollup->inputs[INPUT_TIME].type) &&
		   (!rollup_has_weight(rollup) || rollup_is_weight_type(rollup->inputs[INPUT_WEIGHT].type));
}

/* Leaves out the bucketing, so that it raises no error whatever the view holds. */
Rollup *
rollup_try_load(Oid definition)
{
	if (get_attnum(definition, "hc_rollup_format") != DEFINITION_FORMAT + 1)
		return NULL;

	const Query *query = rollup_view_query(definition);
	int ninputs = query ? list_length(query->targetList) - DEFINITION_INPUTS : 0;
	Rollup *rollup = palloc0(sizeof(Rollup));

	rollup->ninputs = ninputs;
	if (ninputs < INPUT_GROUPS || ninputs > ROLLUP_MAX_INPUTS || !has_constants(query) ||
		!read_inputs(query, rollup))
		return NULL;

	for (int part = PART_VIEW; part < PART_DEFINITION; part++)
	{
		Oid relid = DatumGetObjectId(constant(query, DEFINITION_VIEW + part)->constvalue);

		if (get_rel_relkind(relid) != (part == PART_VIEW ? RELKIND_VIEW : RELKIND_RELATION))
			return NULL;
		rollup->parts[part] = relid;
	}
	rollup->parts[PART_DEFINITION] = definition;
	rollup->name = get_rel_name(rollup->parts[PART_VIEW]);
	rollup->owner = owner_of_relation(definition);
	rollup->width = interval_constant(query, DEFINITION_WIDTH);
	rollup->zone = TextDatumGetCString(constant(query, DEFINITION_ZONE)->constvalue);
	rollup->template = constant(query, DEFINITION_TEMPLATE)->constvalue;
	rollup->freeze_after = interval_constant(query, DEFINITION_FREEZE_AFTER);
	rollup->retention = interval_constant(query, DEFINITION_RETENTION);
	return rollup->name != NULL ? rollup : NULL;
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
	rollup->bucketing =
		bucketing_create(rollup->inputs[INPUT_TIME].type, rollup->width, rollup->zone);
	return rollup;
}

RangeVar *
rollup_parse_name(const text *name)
{
	char *string = text_to_cstring(name);
	List *names = NIL;

	if (string[0] == '\0')
		ereport(ERROR, (errcode(ERRCODE_INVALID_NAME), errmsg("a rollup's name cannot be empty")));
	if (SplitIdentifierString(pstrdup(string), '.', &names) && names != NIL &&
		list_length(names) <= 2 && *(char *) llast(names) != '\0')
		return makeRangeVar(list_length(names) == 2 ? linitial(names) : NULL, llast(names), -1);

	truncate_identifier(string, (int) strlen(string), false);
	return makeRangeVar(NULL, string, -1);
}

Oid
rollup_definition_of(Oid view)
{
	Query *query = rollup_view_query(view);
	List *relations = NIL;
	List *functions;
	bool has_row_security;
	ListCell *cell;

	if (query != NULL)
		extract_query_dependencies((Node *) query, &relations, &functions, &has_row_security);
	foreach (cell, relations)
	{
		const Rollup *rollup = rollup_try_load(lfirst_oid(cell));

		if (rollup != NULL && rollup->parts[PART_VIEW] == view)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

Rollup *
rollup_find_owned(const text *name, bool missing_ok)
{
	RangeVar *relation = rollup_parse_name(name);
	Oid view = RangeVarGetRelid(relation, NoLock, true);

	if (!OidIsValid(view) && missing_ok)
		return NULL;
	if (!OidIsValid(view))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("rollup \"%s\" does not exist", relation->relname)));

	Oid definition = rollup_definition_of(view);

	if (!OidIsValid(definition))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not a rollup", relation->relname),
						errhint("The view hc_rollups lists the rollups.")));

	Rollup *rollup = rollup_load(definition);

	if (!has_privs_of_role(GetUserId(), rollup->owner))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("must be owner of rollup \"%s\"", rollup->name)));
	owner_check_parts(rollup);
	return rollup;
}

static bool
is_bound(Oid table, Oid definition)
{
	Relation catalog = relation_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(definition));

	SysScanDesc scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);
	HeapTuple tuple;
	bool found = false;

	while (!found && (tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_depend dependency = (Form_pg_depend) GETSTRUCT(tuple);

		found = dependency->classid == RelationRelationId && dependency->objid == table;
	}
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return found;
}

void
rollup_bind_parts(const Rollup *rollup)
{
	ObjectAddress definition;

	ObjectAddressSet(definition, RelationRelationId, rollup->parts[PART_DEFINITION]);
	for (int part = PART_STORE; part <= PART_STATE; part++)
	{
		ObjectAddress table;

		ObjectAddressSet(table, RelationRelationId, rollup->parts[part]);
		if (!is_bound(table.objectId, definition.objectId))
			recordDependencyOn(&table, &definition, DEPENDENCY_AUTO);
	}
}
