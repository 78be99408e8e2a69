/*
 * query.c
 *		The text of the query that groups a source's rows into entries.
 *
 * The point of polling is that the engine which has the rows does the work, so the query is written
 * as each of them needs it:
 *
 * 		SELECT site, date_bin('3600 seconds', at, ...), count(*), hc_agg(url, '...'::sketch)
 * 		FROM hits WHERE at >= '2026-03-01 09:00+00' GROUP BY 1, 2
 *
 * The range compares the bare column with constants, by which partitions, chunks and indexes are
 * pruned.  Citus and TimescaleDB split the aggregates by themselves.  postgres_fdw does not: it
 * sends an aggregate to a partition's server only if the query groups by the partition key, which
 * may have millions of values.  So a table with foreign partitions is read as a UNION ALL of one
 * such query for each partition, and the caller adds up the results.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/timestamp.h"

#include "pg/catalog/extension.h"
#include "rollup/definition/deparse.h"
#include "rollup/definition/sql.h"
#include "rollup/sources/polled/query.h"

/* The year 1, in seconds since 2000. */
#define EARLY_TIME (INT64CONST(-730119) * SECS_PER_DAY)

static char *
time_literal(const Rollup *rollup, Datum time)
{
	return sql_literal(rollup->time.type, time);
}

char *
query_time_condition(const Rollup *rollup, const char *column, Period period)
{
	const Datum last = bucket_last(rollup_bucketing(rollup, 0), entry_time(rollup, period.last));
	char *sql =
		psprintf("%s >= %s", column, time_literal(rollup, entry_time(rollup, period.first)));

	if (period.last == PG_INT64_MAX)
		return sql;
	return psprintf("%s AND %s <= %s", sql, column, time_literal(rollup, last));
}

/*
 * No one origin serves date_bin() for all times.  Some releases misplace times before the origin,
 * and the distance to the latest times overflows unless the origin is in 2000 or later.
 */
static char *
origin_expression(const Rollup *rollup, int tier, const char *time)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, tier);
	const char *early =
		time_literal(rollup, bucket_start(bucketing, entry_time(rollup, EARLY_TIME)));
	const char *late = time_literal(rollup, bucket_end(bucketing, entry_time(rollup, 0)));

	return psprintf("CASE WHEN %s < %s THEN %s ELSE %s END", time, late, early, late);
}

/* Where all buckets are of one length, date_bin() finds them, and faster. */
static char *
bucket_expression(const Rollup *rollup, int tier)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, tier);
	const char *time = quote_identifier(rollup->time.name);
	long offset;

	if (bucketing->months == 0 &&
		(bucketing->type == TIMESTAMPOID ||
		 (bucketing->type == TIMESTAMPTZOID && pg_get_timezone_offset(bucketing->zone, &offset))))
		return psprintf("date_bin(%s, %s, %s)",
						sql_interval(&(Interval){.time = bucketing->seconds * USECS_PER_SEC}), time,
						origin_expression(rollup, tier, time));
	return sql_expand(
		rollup, "{ext}.hc_rollup_bucket({time}::{type}, {width}, {zone}::text, {origin})",
		BIND("time", time), BIND("type", sql_type(bucketing->type, -1)),
		BIND("width", sql_interval(&rollup->tiers.tier[tier].width)),
		BIND("zone", quote_literal_cstr(rollup->zone)),
		BIND("origin", rollup->has_origin
						   ? sql_literal(TIMESTAMPOID, TimestampGetDatum(rollup->origin))
						   : "NULL::timestamp"));
}

/*
 * A measure's aggregate, without any hc_merged_by around it.  A sketch is given its template as a
 * constant, since it may name none and take the rollup's.
 */
static TargetEntry *
bare_call(const Rollup *rollup, int number)
{
	const RollupMeasure *measure = &rollup->measures[number];
	TargetEntry *target = copyObjectImpl(list_nth(rollup->targets, number));
	Aggref *call = measure_call(target->expr);

	target->expr = (Expr *) call;
	if (measure->kind->guard != NULL)
		measure->kind->guard(call);
	if (!measure_is_sketch(measure))
		return target;

	const int inputs = measure->kind->ninputs;
	Const *template = makeConst(
		measure->type, -1, InvalidOid, -1,
		measure->template != (Datum) 0 ? measure->template : rollup->template, false, false);

	call->args =
		lappend(list_truncate(call->args, inputs),
				makeTargetEntry((Expr *) template, (AttrNumber) (inputs + 1), NULL, false));
	call->aggargtypes = lappend_oid(list_truncate(call->aggargtypes, inputs), measure->type);
	return target;
}

static char *
select_list(const Rollup *rollup, int tier)
{
	List *targets = NIL;
	char *groups = "";

	for (int group = 0; group < rollup->ngroups; group++)
		groups = psprintf("%s%s, ", groups, quote_identifier(rollup->groups[group].name));
	for (int m = 0; m < rollup->nmeasures; m++)
		targets = lappend(targets, bare_call(rollup, m));
	return psprintf("%s%s, count(*), %s", groups, bucket_expression(rollup, tier),
					measures_deparse(targets, rollup->columns));
}

/* IS NOT NULL would also pass over a composite key that has a NULL in one field. */
static char *
row_condition(const Rollup *rollup, Period period)
{
	char *sql = query_time_condition(rollup, quote_identifier(rollup->time.name), period);

	if (rollup->is_keyed)
		sql = psprintf("%s AND %s IS DISTINCT FROM NULL", sql, quote_identifier(rollup->key.name));
	if (rollup->is_keyed && rollup_has_weight(rollup))
		sql = psprintf("%s AND %s <> 0", sql, quote_identifier(rollup->weight.name));
	return sql;
}

static bool
may_read_directly(Oid table)
{
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
		   check_enable_rls(table, InvalidOid, true) != RLS_ENABLED &&
		   DatumGetBool(DirectFunctionCall2(has_schema_privilege_id,
											ObjectIdGetDatum(get_rel_namespace(table)),
											CStringGetTextDatum("USAGE")));
}

/*
 * The tables to query one by one, or NIL to query the source.  The parent's privileges and policies
 * do not apply to a query that names its children, so that must make no difference.
 */
static List *
find_shards(Oid source)
{
	List *tables = NIL;
	bool has_foreign = false;
	const ListCell *item;

	foreach (item, find_all_inheritors(source, NoLock, NULL))
		has_foreign |= get_rel_relkind(lfirst_oid(item)) == RELKIND_FOREIGN_TABLE;
	if (!has_foreign)
		return NIL;
	foreach (item, find_all_inheritors(source, AccessShareLock, NULL))
	{
		const Oid table = lfirst_oid(item);

		if (isOtherTempNamespace(get_rel_namespace(table)))
			continue;
		if (!may_read_directly(table))
			return NIL;
		if (get_rel_relkind(table) != RELKIND_PARTITIONED_TABLE)
			tables = lappend_oid(tables, table);
	}
	return tables;
}

char *
query_for_entries(const Rollup *rollup, int tier, Period period)
{
	const List *shards = find_shards(rollup->source);
	const char *list = select_list(rollup, tier);
	char *clauses = psprintf("WHERE %s GROUP BY 1", row_condition(rollup, period));
	StringInfoData sql;
	const ListCell *item;

	for (int group = 0; group < rollup->ngroups; group++)
		clauses = psprintf("%s, %d", clauses, group + 2);
	if (shards == NIL)
		return psprintf("SELECT %s FROM %s %s", list, sql_relation(rollup->source), clauses);

	initStringInfo(&sql);
	foreach (item, shards)
		appendStringInfo(&sql, "%sSELECT %s FROM ONLY %s %s", sql.len > 0 ? " UNION ALL " : "",
						 list, sql_relation(lfirst_oid(item)), clauses);
	return sql.data;
}

char *
query_for_any_row(const Rollup *rollup, Period period)
{
	return psprintf("SELECT 1 FROM %s WHERE %s LIMIT 1", sql_relation(rollup->source),
					row_condition(rollup, period));
}
