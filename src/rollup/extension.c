/*
 * extension.c
 *		The extension's own objects.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/value.h"
#include "parser/parse_func.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "rollup/extension.h"

#define EXTENSION_NAME "sketch"

static Oid
extension_namespace(void)
{
	Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_extension_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(get_extension_oid(EXTENSION_NAME, false)));

	SysScanDesc scan = systable_beginscan(catalog, ExtensionOidIndexId, true, NULL, 1, &key);
	HeapTuple tuple = systable_getnext(scan);

	if (tuple == NULL)
		elog(ERROR, "could not find extension \"%s\"", EXTENSION_NAME);

	Oid namespace = ((Form_pg_extension) GETSTRUCT(tuple))->extnamespace;

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return namespace;
}

Oid
extension_sketch_type(void)
{
	return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("sketch"),
						   ObjectIdGetDatum(extension_namespace()));
}

const char *
extension_schema(void)
{
	return quote_identifier(get_namespace_name(extension_namespace()));
}

/*
 * A qualified name is not enough for a polymorphic function: whoever may create objects in the
 * extension's schema could add a closer match, and have it run as a rollup's owner.
 */
Oid
extension_function(const char *name, int nargs, const Oid *types)
{
	List *names = list_make2(makeString(get_namespace_name(extension_namespace())),
							 makeString(pstrdup(name)));
	Oid function = InvalidOid;
	Oid result_type;
	Oid variadic_type;
	Oid *declared_types;
	List *defaults;
	bool returns_set;
	int nvariadic;

	(void) func_get_detail(names, NIL, NIL, nargs, unconstify(Oid *, types), true, true, false,
						   &function, &result_type, &returns_set, &nvariadic, &variadic_type,
						   &declared_types, &defaults);
	if (!OidIsValid(function))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("function %s is missing or not unique",
							   func_signature_string(names, nargs, NIL, types))));
	if (getExtensionOfObject(ProcedureRelationId, function) !=
		get_extension_oid(EXTENSION_NAME, false))
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("function %s hides a function of the extension",
						format_procedure_qualified(function)),
				 errhint("Rollups call only the extension's functions. Rename or drop it.")));
	return function;
}
