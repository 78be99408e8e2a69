/*
 * eligibility.c
 *		Which tables a rollup can follow by triggers, and which relations it must poll.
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
refuse(Oid source, const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
					errmsg("\"%s\" cannot be the source of a rollup", get_rel_name(source)),
					errdetail_internal("%s", detail)));
}

static const char *
why_no_triggers(Oid relation)
{
	const char kind = get_rel_relkind(relation);

	if (kind == RELKIND_VIEW)
		return "It is a view.";
	if (kind == RELKIND_MATVIEW)
		return "It is a materialized view.";
	if (kind == RELKIND_FOREIGN_TABLE)
		return "It is a foreign table.";
	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		return NULL;
	if (is_citus_table(relation))
		return "It is a Citus table.";
	if (is_hypertable(relation))
		return "It is a TimescaleDB hypertable.";
	if (kind == RELKIND_RELATION && find_inheritance_children(relation, NoLock) != NIL)
		return "It has inheritance children.";
	return NULL;
}

static const char *
why_foreign(Oid relation, LOCKMODE mode)
{
	const List *tables = find_all_inheritors(relation, mode, NULL);
	const ListCell *cell;

	foreach (cell, tables)
	{
		if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE)
			return psprintf("Its partition \"%s\" is a foreign table.",
							get_rel_name(lfirst_oid(cell)));
	}
	return NULL;
}

const char *
table_why_polled(Oid relation)
{
	const char *reason = why_no_triggers(relation);

	if (reason == NULL && get_rel_relkind(relation) == RELKIND_PARTITIONED_TABLE)
		reason = why_foreign(relation, NoLock);
	return reason;
}

/* A table can become one to poll after its rollup was made, as by create_hypertable(). */
void
table_check_eligible(Oid source)
{
	const char kind = get_rel_relkind(source);
	const char *reason = why_no_triggers(source);

	if (reason != NULL)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("triggers cannot follow the rows of \"%s\"", get_rel_name(source)),
				 errdetail_internal("%s", reason),
				 errhint("To have the rollup poll it, set freeze_after with hc_alter_rollup, "
						 "and then set its source again.")));
	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		refuse(source, "It is neither a table nor a view.");
	if (IsCatalogRelationOid(source))
		refuse(source, "It is a system catalog.");
	if (get_rel_persistence(source) == RELPERSISTENCE_TEMP)
		refuse(source, "It is temporary.");
}

void
table_check_partitions(Oid source)
{
	const char *reason = why_foreign(source, AccessShareLock);

	if (reason != NULL)
		refuse(source, reason);
}
