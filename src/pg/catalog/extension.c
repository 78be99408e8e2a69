/*
 * extension.c
 *		The extension's own objects.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/dependency.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/extension.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "pg/catalog/extension.h"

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

bool
function_is_of_extension(Oid function, const char *extension)
{
	const Oid owner = getExtensionOfObject(ProcedureRelationId, function);

	return OidIsValid(owner) && owner == get_extension_oid(extension, true);
}

static bool
is_member(Oid function)
{
	return function_is_of_extension(function, EXTENSION_NAME);
}

Oid
extension_sketch_type(void)
{
	return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("sketch"),
						   ObjectIdGetDatum(extension_namespace()));
}

static Oid
find_trigger_function(const char *name)
{
	return GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
						   PointerGetDatum(buildoidvector(NULL, 0)),
						   ObjectIdGetDatum(extension_namespace()));
}

bool
extension_has_function(const char *name)
{
	CatCList *functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	bool found = false;

	for (int i = 0; i < functions->n_members && !found; i++)
		found = is_member(((Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple))->oid);
	ReleaseSysCacheList(functions);
	return found;
}

const char *
extension_schema(void)
{
	return quote_identifier(get_namespace_name(extension_namespace()));
}

static void
check_function(Oid function)
{
	if (function >= FirstNormalObjectId && !is_member(function))
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("function %s hides a function of the extension",
						format_procedure_qualified(function)),
				 errhint("Rollups call only the extension's functions. Rename or drop it.")));
}

static bool
check_node(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, check_node, unused, 0);
	if (IsA(node, Aggref))
		check_function(((Aggref *) node)->aggfnoid);
	if (IsA(node, FuncExpr))
		check_function(((FuncExpr *) node)->funcid);
	return expression_tree_walker(node, check_node, unused);
}

void
extension_check_calls(Node *queries)
{
	(void) check_node(queries, NULL);
}

Oid
extension_capture_function(void)
{
	return find_trigger_function("hc_rollup_capture");
}

Oid
extension_stream_function(void)
{
	return find_trigger_function("hc_stream_flush");
}

bool
extension_is_updated(void)
{
	return extension_has_function("hc_rollup_leads");
}
