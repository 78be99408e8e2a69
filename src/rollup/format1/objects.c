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

#include "pg/catalog/extension.h"
#include "rollup/format1/objects.h"
#include "rollup/schema/privileges.h"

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
format1_run(const SpiContext *spi, const char *pattern, const char *where)
{
	return spi_run(spi, "{sql}", BIND("sql", format1_sql(spi->rollup, pattern, where)));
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
relation_constant(const Rollup *rollup, RollupRelation which)
{
	if (!OidIsValid(rollup->relations[which]))
		return "NULL::regclass";
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->relations[which]));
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
		BIND("view_link", relation_constant(rollup, ROLLUP_VIEW)),
		BIND("store_link", relation_constant(rollup, ROLLUP_STORE)),
		BIND("queue_link", relation_constant(rollup, ROLLUP_QUEUE)),
		BIND("state_link", relation_constant(rollup, ROLLUP_STATE)),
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
					relation_constant(rollup, ROLLUP_DEFINITION)));
}

/* Returns the new relation, named as the rollup with a suffix, if that is not NULL. */
static Oid
create_relation(const SpiContext *spi, Oid schema, const char *kind, const char *suffix,
				const char *body)
{
	const char *name = spi->rollup->name;

	if (suffix != NULL)
		name = ChooseRelationName(name, NULL, suffix, schema, false);
	spi_run(spi, "CREATE {kind} {name} {body}", BIND("kind", kind),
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
format1_create(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	const char *time = sql_type(rollup->time.type, -1);
	char *groups = "";
	Oid *relations = rollup->relations;

	for (int group = 0; group < rollup->ngroups; group++)
		groups =
			psprintf("%s, %s", groups, column_like(sql_group_name(group), &rollup->groups[group]));

	relations[ROLLUP_STORE] =
		create_relation(spi, schema, "TABLE", "hc_store",
						psprintf("(bucket %s NOT NULL%s, sketch %s.sketch NOT NULL,"
								 " row_count bigint NOT NULL, digest bigint NOT NULL)",
								 time, groups, extension_schema()));
	relations[ROLLUP_QUEUE] = create_relation(
		spi, schema, "TABLE", "hc_queue",
		psprintf("(relation regclass, delta integer, ticket bigint, bucket %s, at %s, %s,"
				 " weight bigint%s) USING heap"
				 " WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000)",
				 time, time, column_like("key", &rollup->key), groups));
	relations[ROLLUP_STATE] = create_relation(
		spi, schema, "TABLE", "hc_state",
		"(singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton), last_refresh timestamptz,"
		" unapplied bigint NOT NULL DEFAULT 0, last_unapplied timestamptz,"
		" partitions regclass[], links oid[], detached oid[], origin oid)");
	spi_run(spi, "CREATE UNIQUE INDEX ON {store} ({groups}bucket) NULLS NOT DISTINCT");
	if (rollup->ngroups > 0)
		spi_run(spi, "CREATE INDEX ON {store} (bucket)");
	spi_run(spi, "ALTER TABLE {store} REPLICA IDENTITY FULL");
	spi_run(spi, "ALTER TABLE {queue} REPLICA IDENTITY FULL");

	/* The two views name each other, so the definition is completed afterwards. */
	relations[ROLLUP_DEFINITION] =
		create_relation(spi, schema, "VIEW", "hc_definition", definition_query(rollup));
	relations[ROLLUP_VIEW] = create_relation(spi, schema, "VIEW", NULL, view_query(rollup));
	format1_redefine(spi);
	extension_check_calls((Node *) rollup_view_query(relations[ROLLUP_VIEW]));
	for (int relation = 0; relation <= ROLLUP_DEFINITION; relation++)
		privileges_revoke_defaults(spi, relations[relation]);
}

void
format1_redefine(const SpiContext *spi)
{
	spi_run(spi, "CREATE OR REPLACE VIEW {definition} {query}",
			BIND("query", definition_query(spi->rollup)));
}
