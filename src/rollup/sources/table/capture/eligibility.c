/*
 * eligibility.c
 *		Which tables can be the source of a rollup.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "commands/extension.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "rollup/sources/table/capture/eligibility.h"

static bool
has_row(Oid catalog_oid, int nkeys, ScanKey keys)
{
	Relation catalog = table_open(catalog_oid, AccessShareLock);
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, snapshot, nkeys, keys);
	bool found = systable_getnext(scan) != NULL;

	systable_endscan(scan);
	UnregisterSnapshot(snapshot);
	table_close(catalog, AccessShareLock);
	return found;
}

/* The catalog of another extension, if that is installed and so vouches for its columns. */
static Oid
find_catalog(const char *extension, const char *schema, const char *table)
{
	if (!OidIsValid(get_extension_oid(extension, true)))
		return InvalidOid;
	return get_relname_relid(table, get_namespace_oid(schema, true));
}

static bool
is_citus_table(Oid relid)
{
	Oid catalog = find_catalog("citus", "pg_catalog", "pg_dist_partition");
	ScanKeyData key;

	if (!OidIsValid(catalog))
		return false;
	ScanKeyInit(&key, get_attnum(catalog, "logicalrelid"), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));
	return has_row(catalog, 1, &key);
}

static bool
is_hypertable(Oid relid)
{
	Oid catalog = find_catalog("timescaledb", "_timescaledb_catalog", "hypertable");
	NameData schema;
	NameData table;
	ScanKeyData keys[2];

	if (!OidIsValid(catalog))
		return false;
	namestrcpy(&schema, get_namespace_name(get_rel_namespace(relid)));
	namestrcpy(&table, get_rel_name(relid));
	ScanKeyInit(&keys[0], get_attnum(catalog, "schema_name"), BTEqualStrategyNumber, F_NAMEEQ,
				NameGetDatum(&schema));
	ScanKeyInit(&keys[1], get_attnum(catalog, "table_name"), BTEqualStrategyNumber, F_NAMEEQ,
				NameGetDatum(&table));
	return has_row(catalog, 2, keys);
}

static void
refuse(Oid source, const char *detail, const char *hint)
{
	ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(source)),
					errdetail_internal("%s", detail), hint ? errhint("%s", hint) : 0));
}

void
table_check_eligible(Oid source)
{
	char kind = get_rel_relkind(source);

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		refuse(source, "It is neither a plain nor a partitioned table.", NULL);
	if (IsCatalogRelationOid(source))
		refuse(source, "It is a system catalog.", NULL);
	if (get_rel_persistence(source) == RELPERSISTENCE_TEMP)
		refuse(source, "It is temporary.", NULL);
	if (is_citus_table(source))
		refuse(source, "It is a Citus table.",
			   "Keep sketches in a table distributed by the same column, and fill it with "
			   "INSERT ... SELECT hc_agg(...) ... ON CONFLICT DO UPDATE.");
	if (is_hypertable(source))
		refuse(source, "It is a TimescaleDB hypertable.",
			   "Use hc_agg in a continuous aggregate: CREATE MATERIALIZED VIEW ... WITH "
			   "(timescaledb.continuous).");
	if (kind == RELKIND_RELATION && find_inheritance_children(source, NoLock) != NIL)
		refuse(source, "It has inheritance children.", "Use declarative partitioning.");
}

void
table_check_partitions(Oid source)
{
	const List *tables = find_all_inheritors(source, AccessShareLock, NULL);
	const ListCell *cell;

	foreach (cell, tables)
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			refuse(source,
				   psprintf("Its partition \"%s\" is a foreign table.",
							get_rel_name(lfirst_oid(cell))),
				   "Create a rollup on each server, and union their sketches.");
	}
}
