/*
 * rollup.c
 *		Finding a rollup by its name or its view.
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
#include "optimizer/optimizer.h"
#include "parser/scansup.h"
#include "rewrite/rewriteHandler.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/varlena.h"

#include "rollup/definition/owner.h"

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
is_bound(Oid class, Oid oid, Oid definition)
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

		found = dependency->classid == class && dependency->objid == oid;
	}
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return found;
}

static void
bind_to(Oid catalog, Oid oid, Oid definition)
{
	ObjectAddress object;
	ObjectAddress owner;

	if (!OidIsValid(oid) || is_bound(catalog, oid, definition))
		return;
	ObjectAddressSet(object, catalog, oid);
	ObjectAddressSet(owner, RelationRelationId, definition);
	recordDependencyOn(&object, &owner, DEPENDENCY_AUTO);
}

void
rollup_bind_parts(const Rollup *rollup)
{
	const Oid definition = rollup->parts[PART_DEFINITION];

	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (!part_is_view(part))
			bind_to(RelationRelationId, rollup->parts[part], definition);
	}
	bind_to(TypeRelationId, rollup->row_type, definition);
}
