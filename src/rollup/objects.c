/*
 * objects.c
 *		The DDL of a rollup's relations.  It runs as the caller, who needs the usual rights for it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "rollup/extension.h"
#include "rollup/objects.h"
#include "rollup/owner.h"
#include "rollup/sql.h"
#include "rollup/triggers.h"

/* Runs "CREATE kind name body", where the name is the rollup's with a suffix. */
static void
create_part(const RollupJob *job, Rollup *rollup, Oid schema, RollupPart part, const char *body)
{
	static const char *const suffixes[NUM_PARTS] = {
		[PART_STORE] = "hc_store",
		[PART_QUEUE] = "hc_queue",
		[PART_STATE] = "hc_state",
		[PART_DEFINITION] = "hc_definition",
	};
	const char *name = part == PART_VIEW
						   ? rollup->name
						   : ChooseRelationName(rollup->name, NULL, suffixes[part], schema, false);

	job_run(job, "CREATE {} {} {}", part == PART_VIEW || part == PART_DEFINITION ? "VIEW" : "TABLE",
			quote_qualified_identifier(get_namespace_name(schema), name), body);
	rollup->parts[part] = get_relname_relid(name, schema);
}

static char *
column_definition(const Rollup *rollup, int input)
{
	const SourceColumn *column = &rollup->inputs[input];
	char *sql = psprintf("%s %s", sql_input_name(input), sql_type(column->type, column->typmod));

	if (column->collation == get_typcollation(column->type))
		return sql;
	return psprintf("%s COLLATE %s", sql, generate_collation_name(column->collation));
}

static void
create_tables(const RollupJob *job, Rollup *rollup, Oid schema)
{
	const char *time = sql_type(rollup->inputs[INPUT_TIME].type, -1);
	StringInfoData groups;

	initStringInfo(&groups);
	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
		appendStringInfo(&groups, ", %s", column_definition(rollup, input));

	create_part(job, rollup, schema, PART_STORE,
				sql_expand(rollup,
						   "(bucket {} NOT NULL{}, sketch {ext}.sketch NOT NULL,"
						   " row_count bigint NOT NULL, digest bigint NOT NULL)",
						   time, groups.data));

	/* Groups first, to read one group's range of time; then a second index for all groups. */
	char *group_names = "";

	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
		group_names = psprintf("%s%s, ", group_names, sql_input_name(input));
	job_run(job, "CREATE UNIQUE INDEX ON {store} ({}bucket) NULLS NOT DISTINCT", group_names);
	if (rollup_group_count(rollup) > 0)
		job_run(job, "CREATE INDEX ON {store} (bucket)");

	/* Every read scans the queue, so it is vacuumed eagerly. */
	create_part(
		job, rollup, schema, PART_QUEUE,
		psprintf("(relation regclass, delta integer, ticket bigint, bucket %s, at %s, %s,"
				 " weight bigint%s) USING heap"
				 " WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000)",
				 time, time, column_definition(rollup, INPUT_KEY), groups.data));

	create_part(job, rollup, schema, PART_STATE,
				"(singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),"
				" last_refresh timestamptz, unapplied bigint NOT NULL DEFAULT 0,"
				" last_unapplied timestamptz,"
				" partitions regclass[], links oid[], detached oid[], origin oid)");

	/* Without a replica identity, a publication FOR ALL TABLES would make refreshes fail. */
	job_run(job, "ALTER TABLE {store} REPLICA IDENTITY FULL");
	job_run(job, "ALTER TABLE {queue} REPLICA IDENTITY FULL");
}

static char *
part_constant(const Rollup *rollup, RollupPart part)
{
	if (!OidIsValid(rollup->parts[part]))
		return pstrdup("NULL::regclass");
	return sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->parts[part]));
}

static char *
definition_query(const Rollup *rollup)
{
	return sql_expand(
		rollup,
		"AS SELECT " CppAsString2(
			ROLLUP_FORMAT) " AS hc_rollup_format,"
						   " {} AS rollup, {} AS store, {} AS queue, {} AS state,"
						   " {} AS bucket_width, {} AS time_zone, {template} AS template,"
						   " {} AS freeze_after, {} AS retention, {} FROM {}",
		part_constant(rollup, PART_VIEW), part_constant(rollup, PART_STORE),
		part_constant(rollup, PART_QUEUE), part_constant(rollup, PART_STATE),
		sql_interval(rollup->width), sql_literal(TEXTOID, CStringGetTextDatum(rollup->zone)),
		sql_interval(rollup->freeze_after), sql_interval(rollup->retention), sql_input_list(rollup),
		sql_relation(rollup->source));
}

/*
 * Grouping a UNION ALL, unlike a join, lets conditions on the cell reach the store's indexes and
 * takes NULL groups in its stride.
 */
static char *
view_query(const Rollup *rollup)
{
	StringInfoData names;

	initStringInfo(&names);
	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
		appendStringInfo(
			&names, "%s, ",
			quote_identifier(get_attname(rollup->source, rollup->inputs[input].number, false)));

	return sql_expand(
		rollup,
		"(bucket, {}sketch) AS"
		" SELECT {cell}, coalesce({ext}.hc_rollup_rebuilt({}, min(ticket), sum(row_count)::bigint),"
		"  {ext}.hc_rollup_union(sketch))"
		" FROM (SELECT {cell}, sketch, row_count, NULL::bigint AS ticket FROM {store}"
		"  UNION ALL SELECT {cell}, {sketch} FILTER (WHERE delta > 0), sum(delta), min(ticket)"
		"  FROM {queue} GROUP BY {cell}) AS parts"
		" GROUP BY {cell} HAVING sum(row_count) > 0",
		names.data, part_constant(rollup, PART_DEFINITION));
}

/* A rollup bypasses row-level security, so ALTER DEFAULT PRIVILEGES must not open it to anyone. */
static void
revoke_default_privileges(const RollupJob *job)
{
	for (int part = 0; part < NUM_PARTS; part++)
	{
		Oid relid = job->rollup->parts[part];
		bool is_null;

		job_run(job,
				"SELECT string_agg(DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC'"
				"  ELSE grantee::regrole::text END, ', ')"
				" FROM (SELECT relowner, (aclexplode(relacl)).grantee FROM pg_class"
				"  WHERE oid = {}) AS acl WHERE grantee <> relowner",
				psprintf("'%u'", relid));

		Datum grantees = job_value(0, 0, &is_null);

		if (!is_null)
			job_run(job, "REVOKE ALL ON {} FROM {}", sql_relation(relid),
					TextDatumGetCString(grantees));
	}
}

void
objects_redefine(const Rollup *rollup)
{
	RollupJob job = job_begin_ddl(rollup);

	job_run(&job, "CREATE OR REPLACE VIEW {definition} {}", definition_query(rollup));
	job_end(&job);
}

void
objects_give(const Rollup *rollup, Oid new_owner)
{
	RollupJob job = job_begin_ddl(rollup);

	for (int part = 0; part < NUM_PARTS; part++)
	{
		if (owner_of_relation(rollup->parts[part]) != new_owner)
			job_run(&job, "ALTER TABLE {} OWNER TO {}", sql_relation(rollup->parts[part]),
					quote_identifier(GetUserNameFromId(new_owner, false)));
	}
	job_end(&job);
}

void
objects_create(Rollup *rollup, Oid schema)
{
	RollupJob job = job_begin_ddl(rollup);

	create_tables(&job, rollup, schema);

	/* The two views name each other, so the definition is completed afterwards. */
	create_part(&job, rollup, schema, PART_DEFINITION, definition_query(rollup));
	create_part(&job, rollup, schema, PART_VIEW, view_query(rollup));
	objects_redefine(rollup);
	extension_check_calls((Node *) rollup_view_query(rollup->parts[PART_VIEW]));

	triggers_create(&job);
	revoke_default_privileges(&job);
	job_end(&job);
	objects_give(rollup, rollup->owner);
}
