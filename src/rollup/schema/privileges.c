/*
 * privileges.c
 *		The grants and comments on a rollup's objects.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"

#include "rollup/schema/privileges.h"

/* The role of a row of aclexplode(), as GRANT and REVOKE name it, and the end of a GRANT to it. */
#define GRANTEE "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END"
#define RECIPIENT GRANTEE " || CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END"

/* Runs the statements that a query returns.  It has the OIDs of two objects as {old} and {new}. */
static void
run_generated(const SpiContext *spi, const char *query, Oid old, Oid new)
{
	uint64 count = spi_run(spi, query, BIND("old", sql_literal(OIDOID, ObjectIdGetDatum(old))),
						   BIND("new", sql_literal(OIDOID, ObjectIdGetDatum(new))));
	List *statements = NIL;
	const ListCell *cell;

	for (uint64 row = 0; row < count; row++)
		statements = lappend(statements, TextDatumGetCString(spi_value(row, 0, NULL)));
	foreach (cell, statements)
		spi_run_as_written(spi, lfirst(cell));
}

void
privileges_revoke_defaults(const SpiContext *spi, Oid relid)
{
	run_generated(spi,
				  "SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', oid::regclass, " GRANTEE ")"
				  " FROM pg_class, aclexplode(relacl) WHERE oid = {new} AND grantee <> relowner",
				  InvalidOid, relid);
}

/* Columns are matched by name. */
void
privileges_copy_view(const SpiContext *spi, Oid old_view, Oid new_view)
{
	run_generated(
		spi,
		"WITH kept AS ("
		"  SELECT o.attname, o.attacl, col_description({old}, o.attnum) AS comment"
		"  FROM pg_attribute AS o JOIN pg_attribute AS n USING (attname)"
		"  WHERE o.attrelid = {old} AND n.attrelid = {new})"
		" SELECT format('GRANT %s ON %s TO %s', privilege_type, {new}::regclass, " RECIPIENT ")"
		"  FROM pg_class, aclexplode(relacl) WHERE oid = {old} AND grantee <> relowner"
		" UNION ALL SELECT format('GRANT %s (%I) ON %s TO %s',"
		"   privilege_type, attname, {new}::regclass, " RECIPIENT ")"
		"  FROM kept, aclexplode(attacl)"
		" UNION ALL SELECT format('COMMENT ON VIEW %s IS %L',"
		"   {new}::regclass, obj_description({old}, 'pg_class'))"
		" UNION ALL SELECT format('COMMENT ON COLUMN %s.%I IS %L', {new}::regclass, attname, "
		"comment)"
		"  FROM kept WHERE comment IS NOT NULL",
		old_view, new_view);
}
