/*
 * views.c
 *		The view of a rollup, and the view of all its tiers that its function reads.
 *
 * Neither groups anything.  Each scans the store and the queue, lets hc_rollup_leads pick one row
 * to stand for each entry, and has hc_rollup_value work out a measure only if the query uses it.
 * So the planner sees plain tables, and brings any condition or join to their indexes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "pg/catalog/extension.h"
#include "rollup/schema/views.h"
#include "rollup/schema/definition.h"
#include "rollup/schema/function.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/privileges.h"

static char *
part_literal(const Rollup *rollup, RollupRelation which)
{
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->relations[which]));
}

const char *
views_options(const SpiContext *spi, Oid view)
{
	spi_run(spi,
			"SELECT coalesce('WITH (' || array_to_string(reloptions, ', ') || ')', '')"
			" FROM pg_class WHERE oid = {oid}",
			BIND("oid", sql_literal(OIDOID, ObjectIdGetDatum(view))));
	return TextDatumGetCString(spi_value(0, 0, NULL));
}

/* The store, and the queue once for each of so many tiers. */
static char *
entry_rows(const Rollup *rollup, int tiers)
{
	char *sql =
		sql_expand(rollup, "SELECT tier, {entry}, ticket, part, ctid AS place FROM {store}");

	for (int tier = 0; tier < tiers; tier++)
		sql = sql_expand(
			rollup,
			"{earlier} UNION ALL"
			" SELECT {tier}::smallint, {entry}, ticket, NULL::integer, ctid FROM {queue}",
			BIND("earlier", sql), BIND("tier", psprintf("'%d'", tier)));
	return sql;
}

static char *
leads_call(const Rollup *rollup)
{
	return sql_expand(rollup, "{ext}.hc_rollup_leads({link}, part, place, ticket, tier, {entry})",
					  BIND("link", part_literal(rollup, ROLLUP_DEFINITION)));
}

static char *
value_calls(const Rollup *rollup)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const RollupMeasure *measure = &rollup->measures[m];

		/* Without its own collation, the call would take that of a group. */
		appendStringInfoString(
			&sql,
			sql_expand(rollup,
					   "{comma}{ext}.hc_rollup_value({link}, {number}, NULL::{type}, ticket,"
					   " tier, {arguments}){collate} AS {name}",
					   BIND("comma", m > 0 ? ", " : ""),
					   BIND("link", part_literal(rollup, ROLLUP_DEFINITION)),
					   BIND("number", psprintf("%d", m)), BIND("type", sql_type(measure->type, -1)),
					   BIND("arguments", sql_expand(rollup, "{entry}")),
					   BIND("collate", OidIsValid(measure->collation)
										   ? psprintf(" COLLATE %s",
													  generate_collation_name(measure->collation))
										   : ""),
					   BIND("name", sql_measure_name(m))));
	}
	return sql.data;
}

/* Creates a view of the given name, or replaces the one that the rollup has. */
static void
write_view(const SpiContext *spi, Rollup *rollup, RollupRelation which, const char *new_name,
		   const char *columns, const char *query)
{
	Oid old = rollup->relations[which];

	if (OidIsValid(old))
		spi_run(spi, "CREATE OR REPLACE VIEW {name} {columns} {options} AS {query}",
				BIND("name", sql_relation(old)), BIND("columns", columns),
				BIND("options", views_options(spi, old)), BIND("query", query));
	else
	{
		spi_run(spi, "CREATE VIEW {name} {columns} AS {query}", BIND("name", new_name),
				BIND("columns", columns), BIND("query", query));
		rollup->relations[which] = objects_find(new_name);
		privileges_revoke_defaults(spi, rollup->relations[which]);
	}
	extension_check_calls((Node *) rollup_view_query(rollup->relations[which]));
}

static void
write_main_view(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	StringInfoData columns;
	const ListCell *cell;

	initStringInfo(&columns);
	foreach (cell, names->columns)
		appendStringInfo(&columns, "%s%s", columns.len > 0 ? ", " : "(",
						 quote_identifier(lfirst(cell)));
	appendStringInfoChar(&columns, ')');

	write_view(
		spi, rollup, ROLLUP_VIEW,
		quote_qualified_identifier(get_namespace_name(names->schema), names->view), columns.data,
		sql_expand(rollup, "SELECT {entry}, {values} FROM ({rows}) AS e WHERE tier = 0 AND {leads}",
				   BIND("values", value_calls(rollup)), BIND("rows", entry_rows(rollup, 1)),
				   BIND("leads", leads_call(rollup))));
}

/* It is open to all, and guards itself: see range.c. */
static void
write_tiers_view(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	write_view(spi, rollup, ROLLUP_TIERS_VIEW,
			   objects_choose_name(names->view, "hc_tiers", names->schema), "",
			   sql_expand(rollup,
						  "SELECT tier, bucket AS at, {leads} AS leads, {groups}{values}"
						  " FROM ({rows}) AS e WHERE {ext}.hc_rollup_may_read({link})",
						  BIND("leads", leads_call(rollup)), BIND("values", value_calls(rollup)),
						  BIND("rows", entry_rows(rollup, rollup->tiers.count)),
						  BIND("link", part_literal(rollup, ROLLUP_VIEW))));
	spi_run(spi, "GRANT SELECT ON {tiers} TO PUBLIC");
}

void
views_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	write_main_view(spi, rollup, names);
	write_tiers_view(spi, rollup, names);
	if (names->function != NULL)
		function_write(spi, rollup, names);
	definition_write(spi, rollup, InvalidOid);
}
