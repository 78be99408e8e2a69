/*
 * queries.c
 *		The SQL of a rollup's view, of the view of its tiers, and of its function.
 *
 * None of them groups anything.  Each scans the store and the queue, lets one function pick a row
 * to stand for each entry, and has another work out a measure only if the query uses it.  So the
 * planner sees plain tables, and brings any condition, join or order to their indexes.
 *
 * The function must find runs of buckets in several tiers: for the last week, say, some minutes,
 * some hours, six days, some hours and some minutes.  A join with a list of those runs would do,
 * but a join has no order, and ORDER BY bucket DESC LIMIT 1 would read them all.  So the view of
 * the tiers is a UNION ALL with a branch for each run that a range can have, and the function gives
 * each branch its two edges.  Every branch is then one range of an index, and the planner can merge
 * them in order.
 *
 * Three habits of the planner shape the rest:
 *
 * - It brings a join into a branch only if that branch has no WHERE clause.  So all conditions
 * stand outside the UNION ALL, and tell the branches apart by constant columns.
 * - It takes the index on (tier, bucket) to be in order of bucket only if the tier is compared with
 * a constant, outside the UNION ALL.  So there is a column and a condition for each tier.  The
 * column is the store's in that tier's branches, and in the others a constant that passes.
 * - It copies a function's arguments to wherever they are used.  Such an argument as now() -
 * interval '1 day' must not be computed for each row, so each use is a subquery, which runs once.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/timestamp.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/sql.h"
#include "rollup/schema/definition.h"
#include "rollup/schema/queries.h"
#include "rollup/tables/branches.h"

char *
queries_link(const Rollup *rollup, RollupRelation which)
{
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->relations[which]));
}

char *
queries_clock(const Rollup *rollup)
{
	return psprintf("%s, %s", sql_literal(TEXTOID, CStringGetTextDatum(rollup->zone)),
					rollup->has_origin
						? sql_literal(TIMESTAMPOID, TimestampGetDatum(rollup->origin))
						: "NULL::timestamp");
}

/* Without its own collation, the call that computes a measure would take that of a group. */
const char *
queries_collate(const RollupMeasure *measure)
{
	return OidIsValid(measure->collation)
			   ? psprintf(" COLLATE %s", generate_collation_name(measure->collation))
			   : "";
}

/* The store's measures, or NULLs in their place for the queue, each after a comma. */
static char *
stored_measures(const Rollup *rollup, bool is_store)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const RollupMeasure *measure = &rollup->measures[m];

		appendStringInfo(&sql, ", %s",
						 is_store ? sql_measure_name(m)
								  : sql_null(measure->type, -1, measure->collation));
	}
	return sql.data;
}

/* What every branch has after its own columns. */
static char *
branch_end(const Rollup *rollup, bool is_store)
{
	return sql_expand(rollup,
					  is_store
						  ? "{entry}, part, ctid AS place, stage{measures} FROM {store}"
						  : "{entry}, NULL::integer, ctid, NULL::smallint{measures} FROM {queue}",
					  BIND("measures", stored_measures(rollup, is_store)));
}

static char *
view_query(const Rollup *rollup)
{
	const char *link = queries_link(rollup, ROLLUP_DEFINITION);
	StringInfoData measures;

	initStringInfo(&measures);
	for (int m = 0; m < rollup->nmeasures; m++)
		appendStringInfoString(
			&measures,
			sql_expand(rollup,
					   ", {ext}.hc_rollup_measure({link}, {number}, {stored}, stage, ticket, tier,"
					   " {entry}){collate} AS {name}",
					   BIND("link", link), BIND("number", psprintf("%d", m)),
					   BIND("stored", sql_measure_name(m)),
					   BIND("collate", queries_collate(&rollup->measures[m])),
					   BIND("name", sql_measure_name(m))));
	return sql_expand(rollup,
					  "SELECT {entry}{measures} FROM (SELECT tier, ticket, {stored}"
					  " UNION ALL SELECT 0::smallint, ticket, {queued}) AS e"
					  " WHERE {ext}.hc_rollup_open({link}) AND tier = 0"
					  " AND {ext}.hc_rollup_leads({link}, part, place, ticket, tier, {entry})",
					  BIND("measures", measures.data), BIND("stored", branch_end(rollup, true)),
					  BIND("queued", branch_end(rollup, false)), BIND("link", link));
}

/* "at" is the start of the row's bucket in the branch's tier, and "bucket" what the indexes have.
 */
static char *
tiers_branch(const Rollup *rollup, int tier, Branch branch)
{
	const bool is_store = branch != BRANCH_QUEUE;
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfo(&sql, "SELECT %d AS branch, '%d'::smallint AS tier, ",
					 tier * BRANCHES_PER_TIER + branch, tier);
	for (int other = 0; other < rollup->tiers.count; other++)
		appendStringInfo(&sql, "%s AS tier_%d, ",
						 is_store && other == tier ? "tier" : psprintf("'%d'::smallint", other),
						 other);
	appendStringInfo(&sql, "%s AS at, %s",
					 is_store || tier == 0
						 ? "bucket"
						 : sql_expand(rollup, "{ext}.hc_rollup_bucket(bucket, {width}, {clock})",
									  BIND("width", sql_interval(&rollup->tiers.tier[tier].width)),
									  BIND("clock", queries_clock(rollup))),
					 branch_end(rollup, is_store));
	return sql.data;
}

/*
 * It is open to all, and guards itself: see read/access.c.  It names the definition to show that it
 * belongs to the rollup: see definition/owner.c.  The widest tier has only one run.
 */
static char *
tiers_view_query(const Rollup *rollup)
{
	StringInfoData branches;
	StringInfoData conditions;

	initStringInfo(&branches);
	initStringInfo(&conditions);
	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		for (Branch branch = 0; branch < BRANCHES_PER_TIER; branch++)
		{
			if (branch != BRANCH_LATER_RUNS || tier < rollup->tiers.count - 1)
				appendStringInfo(&branches, "%s%s", branches.len > 0 ? " UNION ALL " : "",
								 tiers_branch(rollup, tier, branch));
		}
		appendStringInfo(&conditions, "%stier_%d = %d", tier > 0 ? " AND " : "", tier, tier);
	}
	return sql_expand(
		rollup,
		"SELECT {definition_link} AS definition, branch, tier, at, part, place, stage,"
		" {entry}{measures}"
		" FROM (SELECT * FROM ({branches}) AS e WHERE {conditions}) AS e"
		" WHERE {ext}.hc_rollup_may_read({link})",
		BIND("measures", stored_measures(rollup, true)), BIND("branches", branches.data),
		BIND("conditions", conditions.data),
		BIND("definition_link", queries_link(rollup, ROLLUP_DEFINITION)),
		BIND("link", queries_link(rollup, ROLLUP_VIEW)));
}

static char *
function_measure(const Rollup *rollup, int measure)
{
	return sql_expand(rollup,
					  "{ext}.hc_rollup_range_measure({link}, {number}, {stored}, stage,"
					  " (SELECT $3), tier, {entry}){collate}",
					  BIND("link", queries_link(rollup, ROLLUP_DEFINITION)),
					  BIND("number", psprintf("%d", measure)),
					  BIND("stored", sql_measure_name(measure)),
					  BIND("collate", queries_collate(&rollup->measures[measure])));
}

static char *
planned_tier(const Rollup *rollup)
{
	StringInfoData widths;

	initStringInfo(&widths);
	for (int tier = 0; tier < rollup->tiers.count; tier++)
		appendStringInfo(&widths, "%s%s", tier > 0 ? ", " : "",
						 sql_interval(&rollup->tiers.tier[tier].width));
	return sql_expand(rollup, "{ext}.hc_rollup_planned_tier($3, ARRAY[{widths}])",
					  BIND("widths", widths.data));
}

/*
 * If the width is a constant, hc_rollup_planned_tier lets the planner drop the branches that it
 * cannot need, and see that the bucket is a column of the indexes.  The first condition is tested
 * even where no row is found, so that bad arguments are always refused.
 */
static char *
function_query(const Rollup *rollup, const char *columns)
{
	const char *link = queries_link(rollup, ROLLUP_DEFINITION);

	return sql_expand(
		rollup,
		"SELECT CASE WHEN {planned} < {wide} THEN at"
		"  ELSE {ext}.hc_rollup_range_bucket({link}, false, (SELECT $3), tier, at) END,"
		" {ext}.hc_rollup_range_bucket({link}, true, (SELECT $3), tier, at){columns}"
		" FROM {tiers} AS t"
		" WHERE {edges} IS NOT NULL"
		" AND CASE WHEN {planned} = {wide} THEN branch % {per_tier} <> {later}"
		"  WHEN {planned} >= 0 THEN tier = {planned} AND branch % {per_tier} <> {later}"
		"  ELSE true END"
		" AND bucket >= (SELECT {edges})[2 * branch] AND bucket <= (SELECT {edges})[2 * branch + 1]"
		" AND {ext}.hc_rollup_range_leads({link}, (SELECT $1), (SELECT $2), (SELECT $3), part, "
		"place,"
		"  tier, {entry})",
		BIND("planned", planned_tier(rollup)), BIND("wide", psprintf("%d", PLANNED_WIDE)),
		BIND("link", link), BIND("columns", columns),
		BIND("edges",
			 sql_expand(rollup, "{ext}.hc_rollup_range_edges({link}, $1, $2, $3, NULL::{time})",
						BIND("link", link), BIND("time", sql_type(rollup->time.type, -1)))),
		BIND("per_tier", psprintf("%d", BRANCHES_PER_TIER)),
		BIND("later", psprintf("%d", BRANCH_LATER_RUNS)));
}

static const ReadQueries present_queries = {view_query, tiers_view_query, function_query,
											function_measure};

const ReadQueries *
queries_supported(void)
{
	return extension_has_function("hc_rollup_range_leads") ? &present_queries : &earlier_queries;
}

bool
queries_are_outdated(const Rollup *rollup)
{
	return OidIsValid(rollup->relations[ROLLUP_TIERS_VIEW]) &&
		   get_attnum(rollup->relations[ROLLUP_TIERS_VIEW], "leads") != InvalidAttrNumber &&
		   queries_supported() == &present_queries;
}
