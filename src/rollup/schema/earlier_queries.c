/*
 * earlier_queries.c
 *		The views and the function of a rollup as release 1.1.0 wrote them.
 *
 * A new library must work before ALTER EXTENSION UPDATE, when the functions that queries.c calls do
 * not exist yet.  These look every entry up, and have no widths but those of the tiers.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "rollup/definition/sql.h"
#include "rollup/schema/queries.h"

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
					  BIND("link", queries_link(rollup, ROLLUP_DEFINITION)));
}

static char *
value_calls(const Rollup *rollup)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int m = 0; m < rollup->nmeasures; m++)
		appendStringInfoString(
			&sql, sql_expand(rollup,
							 "{comma}{ext}.hc_rollup_value({link}, {number}, NULL::{type}, ticket,"
							 " tier, {entry}){collate} AS {name}",
							 BIND("comma", m > 0 ? ", " : ""),
							 BIND("link", queries_link(rollup, ROLLUP_DEFINITION)),
							 BIND("number", psprintf("%d", m)),
							 BIND("type", sql_type(rollup->measures[m].type, -1)),
							 BIND("collate", queries_collate(&rollup->measures[m])),
							 BIND("name", sql_measure_name(m))));
	return sql.data;
}

static char *
view_query(const Rollup *rollup)
{
	return sql_expand(rollup,
					  "SELECT {entry}, {values} FROM ({rows}) AS e WHERE tier = 0 AND {leads}",
					  BIND("values", value_calls(rollup)), BIND("rows", entry_rows(rollup, 1)),
					  BIND("leads", leads_call(rollup)));
}

static char *
tiers_view_query(const Rollup *rollup)
{
	return sql_expand(rollup,
					  "SELECT tier, bucket AS at, {leads} AS leads, {groups}{values}"
					  " FROM ({rows}) AS e WHERE {ext}.hc_rollup_may_read({link})",
					  BIND("leads", leads_call(rollup)), BIND("values", value_calls(rollup)),
					  BIND("rows", entry_rows(rollup, rollup->tiers.count)),
					  BIND("link", queries_link(rollup, ROLLUP_VIEW)));
}

static char *
function_measure(const Rollup *rollup, int measure)
{
	(void) rollup;
	return psprintf("t.%s", sql_measure_name(measure));
}

/* CASE keeps the costly "leads" from being tested on rows outside the range. */
static char *
function_query(const Rollup *rollup, const char *columns)
{
	return sql_expand(
		rollup,
		"SELECT {ext}.hc_rollup_bucket(t.at, c.width, {clock}),"
		" {ext}.hc_rollup_bucket_end(t.at, c.width, {clock}){columns}"
		" FROM {ext}.hc_rollup_cover({link}, $1, $2, $3, NULL::{time}) AS c"
		" JOIN {tiers} AS t ON t.tier = c.tier AND t.at BETWEEN c.first AND c.last"
		" WHERE CASE WHEN t.tier = c.tier AND t.at BETWEEN c.first AND c.last THEN t.leads END",
		BIND("clock", queries_clock(rollup)), BIND("columns", columns),
		BIND("link", queries_link(rollup, ROLLUP_DEFINITION)),
		BIND("time", sql_type(rollup->time.type, -1)));
}

const ReadQueries earlier_queries = {view_query, tiers_view_query, function_query,
									 function_measure};
