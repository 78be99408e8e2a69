/*
 * views.c
 *		Creating and replacing the view of a rollup, and the view of all its tiers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "pg/catalog/extension.h"
#include "rollup/schema/views.h"
#include "rollup/schema/definition.h"
#include "rollup/schema/function.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/privileges.h"
#include "rollup/schema/queries.h"

const char *
views_options(const SpiContext *spi, Oid view)
{
	spi_run(spi,
			"SELECT coalesce('WITH (' || array_to_string(reloptions, ', ') || ')', '')"
			" FROM pg_class WHERE oid = {oid}",
			BIND("oid", sql_literal(OIDOID, ObjectIdGetDatum(view))));
	return TextDatumGetCString(spi_value(0, 0, NULL));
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

	write_view(spi, rollup, ROLLUP_VIEW,
			   quote_qualified_identifier(get_namespace_name(names->schema), names->view),
			   columns.data, queries_supported()->view(rollup));
}

static void
write_tiers_view(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	write_view(spi, rollup, ROLLUP_TIERS_VIEW,
			   objects_choose_name(names->view, "hc_tiers", names->schema), "",
			   queries_supported()->tiers_view(rollup));
	spi_run(spi, "GRANT SELECT ON {tiers} TO PUBLIC");
}

void
views_move_aside(const SpiContext *spi, Oid view)
{
	spi_run(spi, "ALTER VIEW {old} RENAME TO {new}", BIND("old", sql_relation(view)),
			BIND("new", psprintf("hc_replaced_%u", view)));
}

/* The view of the tiers that release 1.1.0 wrote has other columns, so a new one takes its name. */
void
views_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names)
{
	const Oid outdated =
		queries_are_outdated(rollup) ? rollup->relations[ROLLUP_TIERS_VIEW] : InvalidOid;

	if (OidIsValid(names->function_oid))
		function_follow_renames(spi, rollup, names->function_oid);
	write_main_view(spi, rollup, names);
	if (OidIsValid(outdated))
	{
		views_move_aside(spi, outdated);
		rollup->relations[ROLLUP_TIERS_VIEW] = InvalidOid;
	}
	write_tiers_view(spi, rollup, names);
	if (names->function != NULL)
		function_write(spi, rollup, names);
	definition_write(spi, rollup, InvalidOid);
	if (OidIsValid(outdated))
		spi_run(spi, "DROP VIEW {outdated}", BIND("outdated", sql_relation(outdated)));
}
