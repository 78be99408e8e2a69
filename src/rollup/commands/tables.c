/*
 * tables.c
 *		The tables of a rollup.
 *
 * VACUUM never truncates one: that takes a lock which a standby must replay, and for which it
 * cancels its readers.
 *
 * definition/table_columns.c lists the same columns, and must change when these do.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "rollup/commands/objects.h"
#include "rollup/storage/table.h"

#define NO_TRUNCATION "vacuum_truncate = false, toast.vacuum_truncate = false"

/*
 * Chunks stay in the queue's own pages as long as they fit one (8160 is the most that the option
 * takes).  Readers step over its dead rows, so it is vacuumed eagerly.
 */
#define QUEUE_OPTIONS                                                                              \
	NO_TRUNCATION ", toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0,"               \
				  " autovacuum_vacuum_threshold = 1000, toast.autovacuum_vacuum_scale_factor = 0"

static char *
group_column(const Rollup *rollup, int group, const char *name)
{
	const SourceColumn *column = &rollup->groups[group];

	return sql_column(name, column->type, column->typmod, column->collation);
}

static char *
measure_column(const Rollup *rollup, int measure, const char *name)
{
	return sql_column(name, rollup->measures[measure].type, -1,
					  rollup->measures[measure].collation);
}

/* Each with a comma before it. */
static char *
group_columns(const Rollup *rollup)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int group = 0; group < rollup->ngroups; group++)
		appendStringInfo(&sql, ", %s", group_column(rollup, group, sql_group_name(group)));
	return sql.data;
}

static char *
measure_columns(const Rollup *rollup, RollupPart part)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		if (part_has_measure(part, &rollup->measures[m]))
			appendStringInfo(&sql, ", %s", measure_column(rollup, m, sql_measure_name(m)));
	}
	return sql.data;
}

/* The pattern has {name} for the table's name. */
static Oid
create_table(const RollupJob *job, Oid schema, const char *suffix, const char *pattern,
			 RollupPart part)
{
	const Rollup *rollup = job->rollup;
	const char *name = objects_choose_name(rollup->name, suffix, schema);

	job_run(job, pattern, BIND("name", name), BIND("time", sql_type(rollup->time.type, -1)),
			BIND("group_columns", group_columns(rollup)),
			BIND("measure_columns", measure_columns(rollup, part)));

	Oid table = objects_find(name);

	privileges_revoke_defaults(job, table);
	return table;
}

static void
create_indexes(const RollupJob *job)
{
	const Rollup *rollup = job->rollup;
	StringInfoData leading;

	/* Groups first, to read one group's range of time; then a second index for all groups. */
	initStringInfo(&leading);
	for (int group = 0; group < Min(rollup->ngroups, INDEX_MAX_KEYS - 2); group++)
		appendStringInfo(&leading, "%s, ", sql_group_name(group));
	job_run(job, "CREATE INDEX ON {store} ({leading}tier, bucket)", BIND("leading", leading.data));
	job_run(job, "CREATE INDEX ON {queue} ({groups}bucket)");
	if (rollup->ngroups > 0)
	{
		/* max(bucket) walks this backwards, and must not meet all later parts before a part 0. */
		job_run(job, "CREATE INDEX ON {store} (tier, bucket, part DESC)");
		job_run(job, "CREATE INDEX ON {queue} (bucket)");
	}
	job_run(job, "CREATE INDEX ON {store} (tier, bucket) WHERE stage = 0");
	job_run(job, "CREATE INDEX ON {store} (doubts) WHERE doubts <> 0");
}

/* What a new rollup and an upgraded one both need, once they have a store, a queue and a state. */
static void
complete_tables(const RollupJob *job, Rollup *rollup, Oid schema)
{
	create_indexes(job);
	job_run(job, "ALTER TABLE {queue} ALTER chunk SET STORAGE EXTERNAL");

	/* What was waiting at the last ANALYZE says nothing of what is waiting now. */
	job_run(job, "ALTER TABLE {queue} ALTER bucket SET STATISTICS 0");
	for (int group = 0; group < rollup->ngroups; group++)
		job_run(job, "ALTER TABLE {queue} ALTER {group} SET STATISTICS 0",
				BIND("group", sql_group_name(group)));
	rollup->parts[PART_TENURES] = create_table(
		job, schema, "hc_tenures",
		"CREATE TABLE {name} (id integer PRIMARY KEY, epoch bigint, source oid, relation oid,"
		" link oid, storage oid, bounds text, fate smallint, began bigint, ended bigint,"
		" first bigint, last bigint, row_count bigint) USING heap WITH (" NO_TRUNCATION ")",
		PART_TENURES);
	rollup->parts[PART_CANARY] =
		create_table(job, schema, "hc_canary",
					 "CREATE UNLOGGED TABLE {name} (alive boolean) USING heap", PART_CANARY);
}

void
tables_create(const RollupJob *job, Rollup *rollup, Oid schema)
{
	rollup->parts[PART_STORE] = create_table(
		job, schema, "hc_store",
		"CREATE TABLE {name} (bucket {time} NOT NULL{group_columns}, row_count bigint NOT NULL,"
		" tier smallint NOT NULL, part integer NOT NULL, ticket bigint NOT NULL,"
		" stage smallint NOT NULL, doubts smallint NOT NULL, written bigint NOT NULL,"
		" reopened smallint NOT NULL, layout integer NOT NULL, shares bytea{measure_columns})"
		" USING heap WITH (" NO_TRUNCATION ")",
		PART_STORE);
	rollup->parts[PART_QUEUE] = create_table(
		job, schema, "hc_queue",
		"CREATE TABLE {name} (bucket {time}{group_columns}, ticket bigint, changes integer,"
		" chunk bytea{measure_columns}) USING heap WITH (" QUEUE_OPTIONS ")",
		PART_QUEUE);
	rollup->parts[PART_STATE] = create_table(
		job, schema, "hc_state",
		"CREATE TABLE {name} (singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),"
		" last_refresh timestamptz, unapplied bigint NOT NULL DEFAULT 0, refreshes bigint,"
		" epoch bigint, doubts integer, source_schema text, source_name text, kept_since bigint[])"
		" USING heap WITH (" NO_TRUNCATION ")",
		PART_STATE);

	/* Without a replica identity, a publication FOR ALL TABLES would make refreshes fail. */
	job_run(job, "ALTER TABLE {store} REPLICA IDENTITY FULL");
	job_run(job, "ALTER TABLE {queue} REPLICA IDENTITY FULL");
	complete_tables(job, rollup, schema);
}

/* The unique index of format 1, and the one on the bucket alone.  A user's own are left. */
static void
drop_old_indexes(const RollupJob *job)
{
	bool is_null;

	job_run(job,
			"SELECT string_agg(indexrelid::regclass::text, ', ') FROM pg_index"
			" WHERE indrelid = {table} AND (indisunique OR indkey::text = '1')",
			BIND("table", sql_literal(OIDOID, ObjectIdGetDatum(job->rollup->parts[PART_STORE]))));

	Datum indexes = job_value(0, 0, &is_null);

	if (!is_null)
		job_run(job, "DROP INDEX {indexes}", BIND("indexes", TextDatumGetCString(indexes)));
}

/* Constant defaults fill the new columns without rewriting the store. */
void
tables_extend(const RollupJob *job, Rollup *rollup, Oid schema)
{
	drop_old_indexes(job);
	job_run(job, "ALTER TABLE {store} RENAME sketch TO measure_1");
	job_run(job,
			"ALTER TABLE {store} ALTER measure_1 DROP NOT NULL, DROP digest,"
			" ADD tier smallint NOT NULL DEFAULT 0, ADD part integer NOT NULL DEFAULT 0,"
			" ADD ticket bigint NOT NULL DEFAULT {ticket}, ADD stage smallint NOT NULL DEFAULT 2,"
			" ADD doubts smallint NOT NULL DEFAULT 0, ADD written bigint NOT NULL DEFAULT 0,"
			" ADD reopened smallint NOT NULL DEFAULT 0, ADD layout integer NOT NULL DEFAULT 0,"
			" ADD shares bytea, SET (" NO_TRUNCATION ")",
			BIND("ticket", sql_literal(INT8OID, Int64GetDatum(ticket_create()))));
	job_run(job, "ALTER TABLE {store} ALTER tier DROP DEFAULT, ALTER part DROP DEFAULT,"
				 " ALTER ticket DROP DEFAULT, ALTER stage DROP DEFAULT, ALTER doubts DROP DEFAULT,"
				 " ALTER written DROP DEFAULT, ALTER reopened DROP DEFAULT,"
				 " ALTER layout DROP DEFAULT");

	/* The options of a TOAST table can be set only once a column has brought it about. */
	job_run(job, "ALTER TABLE {queue} ADD changes integer, ADD chunk bytea");
	job_run(job, "ALTER TABLE {queue} SET (" QUEUE_OPTIONS ")");
	job_run(job, "ALTER TABLE {state} ADD refreshes bigint, ADD epoch bigint, ADD doubts integer,"
				 " ADD source_schema text, ADD source_name text, ADD kept_since bigint[],"
				 " SET (" NO_TRUNCATION ")");
	complete_tables(job, rollup, schema);
}

void
tables_trim(const RollupJob *job)
{
	job_run(job, "ALTER TABLE {queue} DROP relation, DROP delta, DROP at, DROP key, DROP weight");
	job_run(job, "ALTER TABLE {state} DROP last_unapplied, DROP partitions, DROP links,"
				 " DROP detached, DROP origin");
}

/* The two definitions are those of a column named "type", which is how ALTER TABLE wants them. */
static void
retype(const RollupJob *job, RollupPart part, const char *column, const char *before,
	   const char *definition)
{
	if (strcmp(before, definition) != 0)
		job_run(job, "ALTER TABLE {table} ALTER {column} {definition}",
				BIND("table", sql_relation(job->rollup->parts[part])), BIND("column", column),
				BIND("definition", definition));
}

static void
rename_column(const RollupJob *job, RollupPart part, const char *from, const char *to)
{
	job_run(job, "ALTER TABLE {table} RENAME {from} TO {to}",
			BIND("table", sql_relation(job->rollup->parts[part])), BIND("from", from),
			BIND("to", to));
}

/* Measures that move go by way of another name, since two can change places. */
static void
reshape_table(const RollupJob *job, RollupPart part, const Rollup *before, const int *origins)
{
	const Rollup *rollup = job->rollup;
	const char *table = sql_relation(rollup->parts[part]);

	for (int group = 0; group < rollup->ngroups; group++)
		retype(job, part, sql_group_name(group), group_column(before, group, "type"),
			   group_column(rollup, group, "type"));

	for (int old = 0; old < before->nmeasures; old++)
	{
		int heir = rollup->nmeasures - 1;

		while (heir >= 0 && origins[heir] != old)
			heir--;
		if (!part_has_measure(part, &before->measures[old]) || heir == old)
			continue;
		if (heir >= 0)
			rename_column(job, part, sql_measure_name(old), psprintf("moving_%d", heir));
		else
			job_run(job, "ALTER TABLE {table} DROP {column}", BIND("table", table),
					BIND("column", sql_measure_name(old)));
	}

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const char *column = sql_measure_name(m);

		if (!part_has_measure(part, &rollup->measures[m]))
			continue;
		if (origins[m] == NO_ORIGIN)
		{
			job_run(job, "ALTER TABLE {table} ADD {column}", BIND("table", table),
					BIND("column", measure_column(rollup, m, column)));
			continue;
		}
		if (origins[m] != m)
			rename_column(job, part, psprintf("moving_%d", m), column);
		retype(job, part, column, measure_column(before, origins[m], "type"),
			   measure_column(rollup, m, "type"));
	}
}

void
tables_reshape(const RollupJob *job, const Rollup *before, const int *origins)
{
	reshape_table(job, PART_STORE, before, origins);
	reshape_table(job, PART_QUEUE, before, origins);
}
