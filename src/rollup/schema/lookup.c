/*
 * lookup.c
 *		Naming and finding the objects of a rollup in the catalog.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_proc.h"
#include "commands/defrem.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "rollup/schema/lookup.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/find.h"

char *
objects_choose_name(const char *rollup_name, const char *suffix, Oid schema)
{
	for (int attempt = 0;; attempt++)
	{
		const char *name =
			makeObjectName(rollup_name, NULL, attempt ? psprintf("%s%d", suffix, attempt) : suffix);

		if (!OidIsValid(get_relname_relid(name, schema)) &&
			!SearchSysCacheExists2(TYPENAMENSP, CStringGetDatum(name), ObjectIdGetDatum(schema)))
			return quote_qualified_identifier(get_namespace_name(schema), name);
	}
}

Oid
objects_find(const char *qualified_name)
{
	const RangeVar *name = rollup_parse_name(cstring_to_text(qualified_name));

	return get_relname_relid(name->relname, get_namespace_oid(name->schemaname, false));
}

List *
objects_depending_on(Oid catalog, Oid relid, AttrNumber column)
{
	Relation dependencies = table_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(RelationRelationId));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));

	SysScanDesc scan =
		systable_beginscan(dependencies, DependReferenceIndexId, true, NULL, 2, keys);
	List *found = NIL;

	for (HeapTuple tuple = systable_getnext(scan); tuple != NULL; tuple = systable_getnext(scan))
	{
		const FormData_pg_depend *row = (Form_pg_depend) GETSTRUCT(tuple);

		if (row->classid == catalog && (column == 0 || row->refobjsubid == column))
			found = list_append_unique_oid(found, row->objid);
	}
	systable_endscan(scan);
	table_close(dependencies, AccessShareLock);
	return found;
}

Oid
objects_function_owner(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;

	const Oid owner = ((Form_pg_proc) GETSTRUCT(tuple))->proowner;

	ReleaseSysCache(tuple);
	return owner;
}

/* Whether a function takes (since, until, width) and returns the rollup's row type. */
static bool
has_signature(const Rollup *rollup, Oid function)
{
	Oid *types;
	int count;

	return get_func_signature(function, &types, &count) == rollup->row_type && count == 3 &&
		   types[0] == TIMESTAMPTZOID && types[1] == TIMESTAMPTZOID && types[2] == INTERVALOID;
}

/*
 * The definition does not name the function, and any role can write another that reads the view of
 * the tiers and returns the row type.  So the function is the one with the view's name and schema.
 * If either was renamed, it is one with the owner of the rollup or of its row type.
 */
Oid
objects_function(const Rollup *rollup)
{
	if (!OidIsValid(rollup->row_type))
		return InvalidOid;

	const List *readers =
		objects_depending_on(ProcedureRelationId, rollup->relations[ROLLUP_TIERS_VIEW], 0);
	const Oid type_owner = owner_of_relation(get_typ_typrelid(rollup->row_type));
	Oid renamed = InvalidOid;
	const ListCell *cell;

	foreach (cell, readers)
	{
		const Oid function = lfirst_oid(cell);
		const Oid owner = objects_function_owner(function);

		if (!OidIsValid(owner) || !has_signature(rollup, function))
			continue;
		if (strcmp(get_func_name(function), rollup->name) == 0 &&
			get_func_namespace(function) == get_rel_namespace(rollup->relations[ROLLUP_VIEW]))
			return function;
		if ((owner == rollup->owner || owner == type_owner) &&
			(!OidIsValid(renamed) || function < renamed))
			renamed = function;
	}
	return renamed;
}
