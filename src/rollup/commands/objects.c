/*
 * objects.c
 *		Creating, upgrading and handing over the objects of a rollup.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "rollup/commands/columns.h"
#include "rollup/commands/objects.h"
#include "rollup/definition/owner.h"
#include "rollup/definition/triggers.h"
#include "rollup/format1/format1.h"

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

	const List *readers = objects_depending_on(ProcedureRelationId, rollup->parts[PART_TIERS], 0);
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
			get_func_namespace(function) == get_rel_namespace(rollup->parts[PART_VIEW]))
			return function;
		if ((owner == rollup->owner || owner == type_owner) &&
			(!OidIsValid(renamed) || function < renamed))
			renamed = function;
	}
	return renamed;
}

/* Replacing a view takes the right to create one in its schema. */
static bool
may_redefine(const Rollup *rollup, Oid role)
{
	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (part_is_view(part) && OidIsValid(rollup->parts[part]) &&
			!DatumGetBool(
				DirectFunctionCall3(has_schema_privilege_id_id, ObjectIdGetDatum(role),
									ObjectIdGetDatum(get_rel_namespace(rollup->parts[part])),
									CStringGetTextDatum("CREATE"))))
			return false;
	}
	return true;
}

RollupJob
objects_begin(const Rollup *rollup)
{
	owner_check_tables(rollup);
	return may_redefine(rollup, rollup->owner) ? job_begin(rollup, GetTransactionSnapshot())
											   : job_begin_ddl(rollup);
}

bool
objects_can_upgrade(const Rollup *rollup)
{
	return may_redefine(rollup, rollup->owner) || may_redefine(rollup, GetUserId());
}

void
objects_give(const Rollup *rollup, Oid new_owner)
{
	RollupJob job = job_begin_ddl(rollup);
	const char *role = quote_identifier(GetUserNameFromId(new_owner, false));
	Oid function = objects_function(rollup);

	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (OidIsValid(rollup->parts[part]) && owner_of_relation(rollup->parts[part]) != new_owner)
			job_run(&job, "ALTER TABLE {part} OWNER TO {role}",
					BIND("part", sql_relation(rollup->parts[part])), BIND("role", role));
	}
	if (OidIsValid(rollup->row_type) &&
		owner_of_relation(get_typ_typrelid(rollup->row_type)) != new_owner)
		job_run(&job, "ALTER TYPE {type} OWNER TO {role}",
				BIND("type", sql_type(rollup->row_type, -1)), BIND("role", role));
	if (OidIsValid(function) && objects_function_owner(function) != new_owner)
		job_run(&job, "ALTER FUNCTION {function} OWNER TO {role}",
				BIND("function", format_procedure_qualified(function)), BIND("role", role));
	job_end(&job);
}

void
objects_redefine(const Rollup *rollup)
{
	Rollup copy = *rollup;
	RollupJob job = objects_begin(&copy);

	if (rollup->format == 1)
		format1_redefine(&job);
	else
		definition_write(&job, &copy, InvalidOid);
	job_end(&job);
}

void
objects_create(Rollup *rollup, Oid schema)
{
	RollupJob job = job_begin_ddl(rollup);

	if (rollup->format == 1)
	{
		format1_create(&job, rollup, schema);
		for (int part = 0; part <= PART_DEFINITION; part++)
			privileges_revoke_defaults(&job, rollup->parts[part]);
	}
	else
	{
		ViewNames names = views_choose_names(rollup, schema);

		/* The views and the definition name each other, so the definition is written twice. */
		tables_create(&job, rollup, schema);
		definition_write(&job, rollup, schema);
		views_write(&job, rollup, &names);
	}
	triggers_create(&job);
	job_end(&job);
	objects_give(rollup, rollup->owner);
}

void
objects_upgrade(Rollup *rollup)
{
	columns_measure_key(rollup);

	RollupJob job = objects_begin(rollup);

	rollup->format = ROLLUP_FORMAT;
	rollup->layout = 1;

	ViewNames names = views_current_names(rollup, rollup->nmeasures);

	views_name_function(rollup, &names);
	tables_extend(&job, rollup, names.schema);
	views_write(&job, rollup, &names);
	tables_trim(&job);
	job_end(&job);
	objects_give(rollup, rollup->owner);
}
