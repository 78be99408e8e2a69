/*
 * objects.c
 *		The relations of a rollup of format 1, and the SQL that reads them.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "rollup/definition/extension.h"
#include "rollup/format1/format1.h"

static char *
zone_literal(const Rollup *rollup)
{
	return sql_literal(TEXTOID, CStringGetTextDatum(rollup->zone));
}

/* A row compares as GROUP BY does, but only as a value: ROW() = ROW() would trip over NULLs. */
char *
format1_sql(const Rollup *rollup, const char *pattern, const char *where)
{
	bool has_weight = rollup_has_weight(rollup);
	bool can_hash_key =
		OidIsValid(lookup_type_cache(rollup->key.type, TYPECACHE_HASH_PROC)->hash_proc);
	const char *rows =
		strstr(pattern, "{rows}") == NULL
			? ""
			: sql_expand(
				  rollup,
				  "(SELECT relation, at, key, weight::bigint,"
				  "  {ext}.hc_rollup_bucket(at, {width}, {zone}) AS {entry} FROM {definition}"
				  " WHERE at IS NOT NULL AND key IS DISTINCT FROM NULL {weighs}) AS r",
				  BIND("width", sql_interval(rollup->width)), BIND("zone", zone_literal(rollup)),
				  BIND("weighs", has_weight ? "AND weight <> 0" : ""));

	return sql_expand(
		rollup, pattern, BIND("where", where), BIND("rows", rows),
		BIND("sketch", sql_expand(rollup, has_weight ? "{ext}.hc_sum_agg(key, weight, {template})"
													 : "{ext}.hc_agg(key, {template})")),
		BIND("hash",
			 can_hash_key ? "hash_record(ROW(at, weight, key))" : "hash_record(ROW(at, weight))"),
		BIND("id", sql_expand(rollup, "ARRAY[ROW({entry})]")));
}

uint64
format1_run(const RollupJob *job, const char *pattern, const char *where)
{
	return job_run(job, "{sql}", BIND("sql", format1_sql(job->rollup, pattern, where)));
}

char *
format1_between(const Rollup *rollup, const char *column, Datum from, Datum to)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, 0);

	return psprintf("%s BETWEEN %s AND %s", column,
					sql_literal(bucketing->type, bucket_start(bucketing, from)),
					sql_literal(bucketing->type, bucket_last(bucketing, to)));
}

/* A column of the source, as its base type. */
static char *
input(const Rollup *rollup, const SourceColumn *column)
{
	const char *name = quote_identifier(column->name);

	if (get_atttype(rollup->source, column->number) == column->type)
		return pstrdup(name);
	return psprintf("%s::%s", name, sql_type(column->type, -1));
}

static char *
part_constant(const Rollup *rollup, RollupPart part)
{
	if (!OidIsValid(rollup->parts[part]))
		return "NULL::regclass";
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->parts[part]));
}

static char *
definition_query(const Rollup *rollup)
{
	char *groups = "";

	for (int group = 0; group < rollup->ngroups; group++)
		groups = psprintf("%s, %s AS %s", groups, input(rollup, &rollup->groups[group]),
						  sql_group_name(group));
	return sql_expand(
		rollup,
		"AS SELECT 1 AS hc_rollup_format, {view_link} AS rollup, {store_link} AS store,"
		" {queue_link} AS queue, {state_link} AS state,"
		" {width} AS bucket_width, {zone} AS time_zone, {template} AS template,"
		" {freeze_after} AS freeze_after, {retention} AS retention, tableoid AS relation,"
		" {time} AS at, {key} AS key, {weight} AS weight{group_inputs} FROM {source}",
		BIND("view_link", part_constant(rollup, PART_VIEW)),
		BIND("store_link", part_constant(rollup, PART_STORE)),
		BIND("queue_link", part_constant(rollup, PART_QUEUE)),
		BIND("state_link", part_constant(rollup, PART_STATE)),
		BIND("width", sql_interval(rollup->width)), BIND("zone", zone_literal(rollup)),
		BIND("freeze_after", sql_interval(rollup->freeze_after)),
		BIND("retention", sql_interval(rollup->retention)),
		BIND("time", input(rollup, &rollup->time)), BIND("key", input(rollup, &rollup->key)),
		BIND("weight", rollup_has_weight(rollup) ? input(rollup, &rollup->weight) : "NULL::bigint"),
		BIND("group_inputs", groups));
}

static char *
view_query(const Rollup *rollup)
{
	char *names = "";

	for (int group = 0; group < rollup->ngroups; group++)
		names = psprintf("%s%s, ", names, quote_identifier(rollup->groups[group].name));
	return psprintf(
		"(bucket, %ssketch) AS %s", names,
		format1_sql(rollup,
					"SELECT {entry}, coalesce("
					"  {ext}.hc_rollup_rebuilt({where}, min(ticket), sum(row_count)::bigint),"
					"  {ext}.hc_rollup_union(sketch))"
					" FROM (SELECT {entry}, sketch, row_count, NULL::bigint AS ticket FROM {store}"
					"  UNION ALL SELECT {entry}, {sketch} FILTER (WHERE delta > 0), sum(delta),"
					"   min(ticket) FROM {queue} GROUP BY {entry}) AS parts"
					" GROUP BY {entry} HAVING sum(row_count) > 0",
					part_constant(rollup, PART_DEFINITION)));
}

/* Returns the new relation, named as the rollup with a suffix, if that is not NULL. */
static Oid
create_part(const RollupJob *job, Oid schema, const char *kind, const char *suffix,
			const char *body)
{
	const char *name = job->rollup->name;

	if (suffix != NULL)
		name = ChooseRelationName(name, NULL, suffix, schema, false);
	job_run(job, "CREATE {kind} {name} {body}", BIND("kind", kind),
			BIND("name", quote_qualified_identifier(get_namespace_name(schema), name)),
			BIND("body", body));
	return get_relname_relid(name, schema);
}

static char *
column_like(const char *name, const SourceColumn *column)
{
	return sql_column(name, column->type, column->typmod, column->collation);
}

void
format1_create(const RollupJob *job, Rollup *rollup, Oid schema)
{
	const char *time = sql_type(rollup->time.type, -1);
	char *groups = "";
	Oid *parts = rollup->parts;

	for (int group = 0; group < rollup->ngroups; group++)
		groups =
			psprintf("%s, %s", groups, column_like(sql_group_name(group), &rollup->groups[group]));

	parts[PART_STORE] = create_part(job, schema, "TABLE", "hc_store",
									psprintf("(bucket %s NOT NULL%s, sketch %s.sketch NOT NULL,"
											 " row_count bigint NOT NULL, digest bigint NOT NULL)",
											 time, groups, extension_schema()));
	parts[PART_QUEUE] = create_part(
		job, schema, "TABLE", "hc_queue",
		psprintf("(relation regclass, delta integer, ticket bigint, bucket %s, at %s, %s,"
				 " weight bigint%s) USING heap"
				 " WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000)",
				 time, time, column_like("key", &rollup->key), groups));
	parts[PART_STATE] = create_part(
		job, schema, "TABLE", "hc_state",
		"(singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton), last_refresh timestamptz,"
		" unapplied bigint NOT NULL DEFAULT 0, last_unapplied timestamptz,"
		" partitions regclass[], links oid[], detached oid[], origin oid)");
	job_run(job, "CREATE UNIQUE INDEX ON {store} ({groups}bucket) NULLS NOT DISTINCT");
	if (rollup->ngroups > 0)
		job_run(job, "CREATE INDEX ON {store} (bucket)");
	job_run(job, "ALTER TABLE {store} REPLICA IDENTITY FULL");
	job_run(job, "ALTER TABLE {queue} REPLICA IDENTITY FULL");

	/* The two views name each other, so the definition is completed afterwards. */
	parts[PART_DEFINITION] =
		create_part(job, schema, "VIEW", "hc_definition", definition_query(rollup));
	parts[PART_VIEW] = create_part(job, schema, "VIEW", NULL, view_query(rollup));
	format1_redefine(job);
	extension_check_calls((Node *) rollup_view_query(parts[PART_VIEW]));
}

void
format1_redefine(const RollupJob *job)
{
	job_run(job, "CREATE OR REPLACE VIEW {definition} {query}",
			BIND("query", definition_query(job->rollup)));
}
