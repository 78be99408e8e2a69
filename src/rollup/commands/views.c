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

#include "rollup/commands/objects.h"
#include "rollup/definition/extension.h"

static char *
part_literal(const Rollup *rollup, RollupPart part)
{
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->parts[part]));
}

const char *
views_options(const RollupJob *job, Oid view)
{
	job_run(job,
			"SELECT coalesce('WITH (' || array_to_string(reloptions, ', ') || ')', '')"
			" FROM pg_class WHERE oid = {oid}",
			BIND("oid", sql_literal(OIDOID, ObjectIdGetDatum(view))));
	return TextDatumGetCString(job_value(0, 0, NULL));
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
					  BIND("link", part_literal(rollup, PART_DEFINITION)));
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
					   BIND("link", part_literal(rollup, PART_DEFINITION)),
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
write_view(const RollupJob *job, Rollup *rollup, RollupPart part, const char *new_name,
		   const char *columns, const char *query)
{
	Oid old = rollup->parts[part];

	if (OidIsValid(old))
		job_run(job, "CREATE OR REPLACE VIEW {name} {columns} {options} AS {query}",
				BIND("name", sql_relation(old)), BIND("columns", columns),
				BIND("options", views_options(job, old)), BIND("query", query));
	else
	{
		job_run(job, "CREATE VIEW {name} {columns} AS {query}", BIND("name", new_name),
				BIND("columns", columns), BIND("query", query));
		rollup->parts[part] = objects_find(new_name);
		privileges_revoke_defaults(job, rollup->parts[part]);
	}
	extension_check_calls((Node *) rollup_view_query(rollup->parts[part]));
}

static void
write_main_view(const RollupJob *job, Rollup *rollup, const ViewNames *names)
{
	StringInfoData columns;
	const ListCell *cell;

	initStringInfo(&columns);
	foreach (cell, names->columns)
		appendStringInfo(&columns, "%s%s", columns.len > 0 ? ", " : "(",
						 quote_identifier(lfirst(cell)));
	appendStringInfoChar(&columns, ')');

	write_view(
		job, rollup, PART_VIEW,
		quote_qualified_identifier(get_namespace_name(names->schema), names->view), columns.data,
		sql_expand(rollup, "SELECT {entry}, {values} FROM ({rows}) AS e WHERE tier = 0 AND {leads}",
				   BIND("values", value_calls(rollup)), BIND("rows", entry_rows(rollup, 1)),
				   BIND("leads", leads_call(rollup))));
}

/* It is open to all, and guards itself: see range.c. */
static void
write_tiers_view(const RollupJob *job, Rollup *rollup, const ViewNames *names)
{
	write_view(job, rollup, PART_TIERS, objects_choose_name(names->view, "hc_tiers", names->schema),
			   "",
			   sql_expand(rollup,
						  "SELECT tier, bucket AS at, {leads} AS leads, {groups}{values}"
						  " FROM ({rows}) AS e WHERE {ext}.hc_rollup_may_read({link})",
						  BIND("leads", leads_call(rollup)), BIND("values", value_calls(rollup)),
						  BIND("rows", entry_rows(rollup, rollup->tiers.count)),
						  BIND("link", part_literal(rollup, PART_VIEW))));
	job_run(job, "GRANT SELECT ON {tiers} TO PUBLIC");
}

void
views_write(const RollupJob *job, Rollup *rollup, const ViewNames *names)
{
	write_main_view(job, rollup, names);
	write_tiers_view(job, rollup, names);
	if (names->function != NULL)
		function_write(job, rollup, names);
	definition_write(job, rollup, InvalidOid);
}
