/*
 * refresh.c
 *		Refreshing a rollup of format 1.
 *
 * The state lists the partitions that are counted ("partitions"), each with the OID of its clone of
 * the row trigger ("links"), which is new whenever a table is attached.  It also lists the tables
 * that were counted and then detached ("detached").  A dump keeps only the first of these
 * meaningful, so the others hold only while the source's own trigger has the OID "origin".
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "rollup/sources/table/capture/triggers.h"
#include "rollup/format1/objects.h"
#include "rollup/format1/refresh.h"

#define ADD_ON_CONFLICT                                                                            \
	" ON CONFLICT ({entry}) DO UPDATE SET sketch = {ext}.hc_union(s.sketch, excluded.sketch),"     \
	" row_count = s.row_count + excluded.row_count, digest = s.digest + excluded.digest"

/* Conditions on a row's "relation", or NULL where no partition meets them. */
typedef struct Partitions
{
	const char *counted;
	const char *fresh;	  /* never counted */
	const char *returned; /* counted, but detached for a while */
} Partitions;

static char *
is_among(const List *relations)
{
	return relations != NIL ? psprintf("relation::oid = ANY (%s)", sql_oid_array(relations)) : NULL;
}

/* Reads the catalog with SQL, so as to see it by the same snapshot as the rows. */
static Partitions
record_partitions(const SpiContext *spi)
{
	if (get_rel_relkind(spi->rollup->source) != RELKIND_PARTITIONED_TABLE)
		return (Partitions){.counted = "true"};

	const char *origin = sql_literal(OIDOID, ObjectIdGetDatum(triggers_row_trigger(spi->rollup)));
	uint64 count =
		spi_run(spi,
				"WITH RECURSIVE tree (relation, link) AS ("
				"  SELECT tgrelid, oid FROM pg_trigger WHERE oid = {origin}"
				"  UNION ALL SELECT tgrelid, oid FROM pg_trigger JOIN tree ON tgparentid = link),"
				" known (relation, link, is_valid) AS ("
				"  SELECT unnest(partitions)::oid, unnest(links), origin = {origin} FROM {state}"
				"  UNION ALL SELECT unnest(detached), 0, true FROM {state} WHERE origin = {origin})"
				" SELECT relation, tree.link, is_valid AND known.link <> tree.link"
				" FROM tree JOIN pg_class ON oid = relation AND relkind <> 'p'"
				" LEFT JOIN known USING (relation) ORDER BY relation",
				BIND("origin", origin));
	List *all = NIL;
	List *links = NIL;
	List *fresh = NIL;
	List *returned = NIL;

	for (uint64 row = 0; row < count; row++)
	{
		bool is_fresh;
		bool has_returned = DatumGetBool(spi_value(row, 2, &is_fresh));

		all = lappend_oid(all, DatumGetObjectId(spi_value(row, 0, NULL)));
		links = lappend_oid(links, DatumGetObjectId(spi_value(row, 1, NULL)));
		if (is_fresh)
			fresh = lappend_oid(fresh, llast_oid(all));
		else if (has_returned)
			returned = lappend_oid(returned, llast_oid(all));
	}
	spi_run(spi,
			"UPDATE {state} SET partitions = {all}, links = {links}, origin = {origin},"
			" detached = ARRAY(SELECT oid FROM pg_class WHERE oid <> ALL ({all}) AND oid = ANY ("
			"  partitions::oid[] || CASE WHEN origin = {origin} THEN detached END))",
			BIND("all", sql_oid_array(all)), BIND("links", sql_oid_array(links)),
			BIND("origin", origin));
	return (Partitions){all != NIL ? is_among(all) : "false", is_among(fresh), is_among(returned)};
}

/*
 * A fresh partition brought rows to an entry if it has more there than the queue accounts for.  The
 * entry then takes all of that partition's rows, in place of their changes in the queue.  If those
 * are the very rows that the entry has counted, this is a copy, and the entry is rebuilt instead.
 */
static void
adopt_fresh(const SpiContext *spi, const char *is_fresh)
{
	format1_run(
		spi,
		"WITH sums ({entry}, surplus, row_count, digest) AS ("
		"  SELECT {entry}, count(*), count(*), sum({hash}) FROM {rows} WHERE {where} GROUP BY "
		"{entry}"
		"  UNION ALL SELECT {entry}, -delta, 0, 0 FROM {queue} WHERE {where}"
		"  UNION ALL SELECT {entry}, 0, -1, -({hash}::bigint) FROM {queue}"
		"   WHERE NOT {where} AND delta > 0"
		"  UNION ALL SELECT {entry}, 0, -row_count, -digest FROM {store}),"
		" brought AS ("
		"  SELECT {entry}, sum(row_count) = 0 AND sum(digest) = 0 AS is_copy"
		"  FROM sums GROUP BY {entry} HAVING sum(surplus) > 0),"
		" dequeued AS (DELETE FROM {queue} WHERE {where} AND {id} IN (SELECT {id} FROM brought)),"
		" marked AS ("
		"  INSERT INTO {queue} ({entry}, delta) SELECT {entry}, 0 FROM brought WHERE is_copy)"
		" INSERT INTO {store} AS s SELECT {entry}, {sketch}, count(*), sum({hash}) FROM {rows}"
		" WHERE {where} AND {id} IN (SELECT {id} FROM brought WHERE NOT is_copy)"
		" GROUP BY {entry}" ADD_ON_CONFLICT,
		is_fresh);
}

static void
rebuild_times(const SpiContext *spi, const char *counted, TimestampTz since, TimestampTz until)
{
	const Rollup *rollup = spi->rollup;
	Datum from = bucket_time(rollup_bucketing(rollup, 0), since);
	Datum to = bucket_time(rollup_bucketing(rollup, 0), until == DT_NOEND ? until : until - 1);

	format1_run(
		spi,
		"WITH dequeued AS (DELETE FROM {queue} WHERE {where}) DELETE FROM {store} WHERE {where}",
		format1_between(rollup, "bucket", from, to));
	format1_run(spi,
				"INSERT INTO {store} SELECT {entry}, {sketch}, count(*), sum({hash})"
				" FROM {rows} WHERE {where} GROUP BY {entry}",
				psprintf("%s AND %s", format1_between(rollup, "at", from, to), counted));
}

static void
expire(const SpiContext *spi)
{
	if (spi->rollup->retention != NULL)
		format1_run(spi,
					"WITH dequeued AS (DELETE FROM {queue} WHERE bucket < {where})"
					" DELETE FROM {store} WHERE bucket < {where}",
					sql_literal(spi->rollup->time.type, tier_horizon(&spi->rollup->tiers.tier[0])));
}

/* An entry has lost no rows if the source has as many as the store and the queue add up to. */
static void
rebuild_changed(const SpiContext *spi, const char *counted)
{
	bool is_null;

	spi_run(spi, "SELECT min(bucket), max(bucket) FROM {queue} WHERE delta <= 0");

	Datum first = spi_value(0, 0, &is_null);

	if (is_null)
		return;
	format1_run(
		spi,
		"WITH changed AS (SELECT DISTINCT {id} AS id FROM {queue} WHERE delta <= 0),"
		" parts ({entry}, sketch, row_count, digest, surplus) AS ("
		"  SELECT {entry}, {sketch}, count(*), sum({hash}), count(*) FROM {rows}"
		"   WHERE {where} AND {id} IN (TABLE changed) GROUP BY {entry}"
		"  UNION ALL SELECT {entry}, NULL, 0, 0, -row_count FROM {store} WHERE {id} IN (TABLE "
		"changed)"
		"  UNION ALL SELECT {entry}, NULL, 0, 0, -delta FROM {queue} WHERE {id} IN (TABLE "
		"changed)),"
		" rebuilt AS ("
		"  SELECT {entry}, {ext}.hc_rollup_union(sketch) AS sketch, sum(row_count) AS row_count,"
		"   sum(digest) FROM parts GROUP BY {entry} HAVING sum(surplus) >= 0),"
		" dequeued AS (DELETE FROM {queue} WHERE {id} IN (SELECT {id} FROM rebuilt)),"
		" emptied AS ("
		"  DELETE FROM {store} WHERE {id} IN (SELECT {id} FROM rebuilt WHERE row_count = 0))"
		" INSERT INTO {store} SELECT * FROM rebuilt WHERE row_count > 0"
		" ON CONFLICT ({entry}) DO UPDATE SET"
		"  sketch = excluded.sketch, row_count = excluded.row_count, digest = excluded.digest",
		psprintf("%s AND %s", format1_between(spi->rollup, "at", first, spi_value(0, 1, NULL)),
				 counted));
}

/* Any change still queued after the rebuilds is one that could not be applied. */
static void
report_unapplied(const SpiContext *spi)
{
	spi_run(spi, "SELECT count(*) FROM {queue} WHERE delta <= 0");

	long long count = DatumGetInt64(spi_value(0, 0, NULL));

	if (count == 0)
		return;
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("rollup \"%s\" could not apply %lld change",
						   "rollup \"%s\" could not apply %lld changes", count, spi->rollup->name,
						   count),
			 errdetail("Their buckets have counted rows that the source no longer has."),
			 errhint("To rebuild them from the rows that remain, call hc_refresh_rollup with "
					 "\"since\" and \"until\".")));
	spi_run(spi,
			"UPDATE {state} SET unapplied = unapplied + {count}, last_unapplied = last_refresh",
			BIND("count", sql_integer(count)));
}

void
format1_begin(const SpiContext *spi, bool backfill)
{
	Partitions partitions = record_partitions(spi);

	if (backfill)
		rebuild_times(spi, partitions.counted, DT_NOBEGIN, DT_NOEND);
	expire(spi);
}

int64
format1_refresh(const SpiContext *spi, TimestampTz since, TimestampTz until)
{
	spi_run(spi, "SELECT count(*) FROM {queue}");

	int64 waiting = DatumGetInt64(spi_value(0, 0, NULL));
	Partitions partitions = record_partitions(spi);

	if (partitions.fresh != NULL)
		adopt_fresh(spi, partitions.fresh);

	/* Nothing saw what happened to these while they were detached. */
	if (partitions.returned != NULL)
		format1_run(spi,
					"INSERT INTO {queue} ({entry}, delta)"
					" SELECT DISTINCT {entry}, 0 FROM {rows} WHERE {where}",
					partitions.returned);
	if (since != until)
		rebuild_times(spi, partitions.counted, since, until);
	expire(spi);
	rebuild_changed(spi, partitions.counted);
	report_unapplied(spi);
	format1_run(spi,
				"INSERT INTO {store} AS s SELECT {entry}, {sketch}, count(*), sum({hash})"
				" FROM {queue} WHERE delta > 0 GROUP BY {entry}" ADD_ON_CONFLICT,
				"");
	spi_run(spi, "DELETE FROM {queue}");
	return waiting;
}
