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

#include "rollup/tables/table.h"
#include "rollup/schema/tables.h"
#include "rollup/schema/lookup.h"
#include "rollup/schema/privileges.h"

#define NO_TRUNCATION "vacuum_truncate = false, toast.vacuum_truncate = false"

/*
 * Deltas stay in the queue's own pages as long as they fit one (8160 is the most that the option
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
measure_columns(const Rollup *rollup, RollupRelation which)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		if (relation_has_measure(which, &rollup->measures[m]))
			appendStringInfo(&sql, ", %s", measure_column(rollup, m, sql_measure_name(m)));
	}
	return sql.data;
}

/* The pattern has {name} for the table's name. */
static Oid
create_table(const SpiContext *spi, Oid schema, const char *suffix, const char *pattern,
			 RollupRelation which)
{
	const Rollup *rollup = spi->rollup;
	const char *name = objects_choose_name(rollup->name, suffix, schema);

	spi_run(spi, pattern, BIND("name", name), BIND("time", sql_type(rollup->time.type, -1)),
			BIND("group_columns", group_columns(rollup)),
			BIND("measure_columns", measure_columns(rollup, which)));

	Oid table = objects_find(name);

	privileges_revoke_defaults(spi, table);
	return table;
}

static void
create_indexes(const SpiContext *spi)
{
	const Rollup *rollup = spi->rollup;
	StringInfoData leading;

	/* Groups first, to read one group's range of time; then a second index for all groups. */
	initStringInfo(&leading);
	for (int group = 0; group < Min(rollup->ngroups, INDEX_MAX_KEYS - 2); group++)
		appendStringInfo(&leading, "%s, ", sql_group_name(group));
	spi_run(spi, "CREATE INDEX ON {store} ({leading}tier, bucket)", BIND("leading", leading.data));
	spi_run(spi, "CREATE INDEX ON {queue} ({groups}bucket)");
	if (rollup->ngroups > 0)
	{
		/* max(bucket) walks this backwards, and must not meet all later segments before a segment
		 * 0. */
		spi_run(spi, "CREATE INDEX ON {store} (tier, bucket, part DESC)");
		spi_run(spi, "CREATE INDEX ON {queue} (bucket)");
	}
	spi_run(spi, "CREATE INDEX ON {store} (tier, bucket) WHERE stage = 0");
	spi_run(spi, "CREATE INDEX ON {store} (doubts) WHERE doubts <> 0");
}

/* What a new rollup and an upgraded one both need, once they have a store, a queue and a state. */
static void
complete_tables(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	create_indexes(spi);
	spi_run(spi, "ALTER TABLE {queue} ALTER chunk SET STORAGE EXTERNAL");

	/* What was waiting at the last ANALYZE says nothing of what is waiting now. */
	spi_run(spi, "ALTER TABLE {queue} ALTER bucket SET STATISTICS 0");
	for (int group = 0; group < rollup->ngroups; group++)
		spi_run(spi, "ALTER TABLE {queue} ALTER {group} SET STATISTICS 0",
				BIND("group", sql_group_name(group)));
	rollup->relations[ROLLUP_VERSIONS] = create_table(
		spi, schema, "hc_tenures",
		"CREATE TABLE {name} (id integer PRIMARY KEY, epoch bigint, source oid, relation oid,"
		" link oid, storage oid, bounds text, fate smallint, began bigint, ended bigint,"
		" first bigint, last bigint, row_count bigint) USING heap WITH (" NO_TRUNCATION ")",
		ROLLUP_VERSIONS);
	rollup->relations[ROLLUP_CANARY] =
		create_table(spi, schema, "hc_canary",
					 "CREATE UNLOGGED TABLE {name} (alive boolean) USING heap", ROLLUP_CANARY);
}

void
tables_create(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	rollup->relations[ROLLUP_STORE] = create_table(
		spi, schema, "hc_store",
		"CREATE TABLE {name} (bucket {time} NOT NULL{group_columns}, row_count bigint NOT NULL,"
		" tier smallint NOT NULL, part integer NOT NULL, ticket bigint NOT NULL,"
		" stage smallint NOT NULL, doubts smallint NOT NULL, written bigint NOT NULL,"
		" reopened smallint NOT NULL, layout integer NOT NULL, shares bytea{measure_columns})"
		" USING heap WITH (" NO_TRUNCATION ")",
		ROLLUP_STORE);
	rollup->relations[ROLLUP_QUEUE] = create_table(
		spi, schema, "hc_queue",
		"CREATE TABLE {name} (bucket {time}{group_columns}, ticket bigint, changes integer,"
		" chunk bytea{measure_columns}) USING heap WITH (" QUEUE_OPTIONS ")",
		ROLLUP_QUEUE);
	rollup->relations[ROLLUP_STATE] = create_table(
		spi, schema, "hc_state",
		"CREATE TABLE {name} (singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),"
		" last_refresh timestamptz, unapplied bigint NOT NULL DEFAULT 0, refreshes bigint,"
		" epoch bigint, doubts integer, source_schema text, source_name text, kept_since bigint[])"
		" USING heap WITH (" NO_TRUNCATION ")",
		ROLLUP_STATE);

	/* Without a replica identity, a publication FOR ALL TABLES would make refreshes fail. */
	spi_run(spi, "ALTER TABLE {store} REPLICA IDENTITY FULL");
	spi_run(spi, "ALTER TABLE {queue} REPLICA IDENTITY FULL");
	complete_tables(spi, rollup, schema);
}

/* The unique index of format 1, and the one on the bucket alone.  A user's own are left. */
static void
drop_old_indexes(const SpiContext *spi)
{
	bool is_null;

	spi_run(
		spi,
		"SELECT string_agg(indexrelid::regclass::text, ', ') FROM pg_index"
		" WHERE indrelid = {table} AND (indisunique OR indkey::text = '1')",
		BIND("table", sql_literal(OIDOID, ObjectIdGetDatum(spi->rollup->relations[ROLLUP_STORE]))));

	Datum indexes = spi_value(0, 0, &is_null);

	if (!is_null)
		spi_run(spi, "DROP INDEX {indexes}", BIND("indexes", TextDatumGetCString(indexes)));
}

/* Constant defaults fill the new columns without rewriting the store. */
void
tables_extend(const SpiContext *spi, Rollup *rollup, Oid schema)
{
	drop_old_indexes(spi);
	spi_run(spi, "ALTER TABLE {store} RENAME sketch TO measure_1");
	spi_run(spi,
			"ALTER TABLE {store} ALTER measure_1 DROP NOT NULL, DROP digest,"
			" ADD tier smallint NOT NULL DEFAULT 0, ADD part integer NOT NULL DEFAULT 0,"
			" ADD ticket bigint NOT NULL DEFAULT {ticket}, ADD stage smallint NOT NULL DEFAULT 2,"
			" ADD doubts smallint NOT NULL DEFAULT 0, ADD written bigint NOT NULL DEFAULT 0,"
			" ADD reopened smallint NOT NULL DEFAULT 0, ADD layout integer NOT NULL DEFAULT 0,"
			" ADD shares bytea, SET (" NO_TRUNCATION ")",
			BIND("ticket", sql_literal(INT8OID, Int64GetDatum(ticket_create()))));
	spi_run(spi, "ALTER TABLE {store} ALTER tier DROP DEFAULT, ALTER part DROP DEFAULT,"
				 " ALTER ticket DROP DEFAULT, ALTER stage DROP DEFAULT, ALTER doubts DROP DEFAULT,"
				 " ALTER written DROP DEFAULT, ALTER reopened DROP DEFAULT,"
				 " ALTER layout DROP DEFAULT");

	/* The options of a TOAST table can be set only once a column has brought it about. */
	spi_run(spi, "ALTER TABLE {queue} ADD changes integer, ADD chunk bytea");
	spi_run(spi, "ALTER TABLE {queue} SET (" QUEUE_OPTIONS ")");
	spi_run(spi, "ALTER TABLE {state} ADD refreshes bigint, ADD epoch bigint, ADD doubts integer,"
				 " ADD source_schema text, ADD source_name text, ADD kept_since bigint[],"
				 " SET (" NO_TRUNCATION ")");
	complete_tables(spi, rollup, schema);
}

void
tables_trim(const SpiContext *spi)
{
	spi_run(spi, "ALTER TABLE {queue} DROP relation, DROP delta, DROP at, DROP key, DROP weight");
	spi_run(spi, "ALTER TABLE {state} DROP last_unapplied, DROP partitions, DROP links,"
				 " DROP detached, DROP origin");
}

/* The two definitions are those of a column named "type", which is how ALTER TABLE wants them. */
static void
retype(const SpiContext *spi, RollupRelation which, const char *column, const char *before,
	   const char *definition)
{
	if (strcmp(before, definition) != 0)
		spi_run(spi, "ALTER TABLE {table} ALTER {column} {definition}",
				BIND("table", sql_relation(spi->rollup->relations[which])), BIND("column", column),
				BIND("definition", definition));
}

static void
rename_column(const SpiContext *spi, RollupRelation which, const char *from, const char *to)
{
	spi_run(spi, "ALTER TABLE {table} RENAME {from} TO {to}",
			BIND("table", sql_relation(spi->rollup->relations[which])), BIND("from", from),
			BIND("to", to));
}

/* Measures that move go by way of another name, since two can change places. */
static void
reshape_table(const SpiContext *spi, RollupRelation which, const Rollup *before, const int *origins)
{
	const Rollup *rollup = spi->rollup;
	const char *table = sql_relation(rollup->relations[which]);

	for (int group = 0; group < rollup->ngroups; group++)
		retype(spi, which, sql_group_name(group), group_column(before, group, "type"),
			   group_column(rollup, group, "type"));

	for (int old = 0; old < before->nmeasures; old++)
	{
		int reattached = rollup->nmeasures - 1;

		while (reattached >= 0 && origins[reattached] != old)
			reattached--;
		if (!relation_has_measure(which, &before->measures[old]) || reattached == old)
			continue;
		if (reattached >= 0)
			rename_column(spi, which, sql_measure_name(old), psprintf("moving_%d", reattached));
		else
			spi_run(spi, "ALTER TABLE {table} DROP {column}", BIND("table", table),
					BIND("column", sql_measure_name(old)));
	}

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const char *column = sql_measure_name(m);

		if (!relation_has_measure(which, &rollup->measures[m]))
			continue;
		if (origins[m] == NO_ORIGIN)
		{
			spi_run(spi, "ALTER TABLE {table} ADD {column}", BIND("table", table),
					BIND("column", measure_column(rollup, m, column)));
			continue;
		}
		if (origins[m] != m)
			rename_column(spi, which, psprintf("moving_%d", m), column);
		retype(spi, which, column, measure_column(before, origins[m], "type"),
			   measure_column(rollup, m, "type"));
	}
}

void
tables_reshape(const SpiContext *spi, const Rollup *before, const int *origins)
{
	reshape_table(spi, ROLLUP_STORE, before, origins);
	reshape_table(spi, ROLLUP_QUEUE, before, origins);
}
