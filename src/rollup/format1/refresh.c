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

#include "rollup/definition/triggers.h"
#include "rollup/format1/format1.h"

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
record_partitions(const RollupJob *job)
{
	if (get_rel_relkind(job->rollup->source) != RELKIND_PARTITIONED_TABLE)
		return (Partitions){.counted = "true"};

	const char *origin = sql_literal(OIDOID, ObjectIdGetDatum(triggers_row_trigger(job->rollup)));
	uint64 count =
		job_run(job,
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
		bool has_returned = DatumGetBool(job_value(row, 2, &is_fresh));

		all = lappend_oid(all, DatumGetObjectId(job_value(row, 0, NULL)));
		links = lappend_oid(links, DatumGetObjectId(job_value(row, 1, NULL)));
		if (is_fresh)
			fresh = lappend_oid(fresh, llast_oid(all));
		else if (has_returned)
			returned = lappend_oid(returned, llast_oid(all));
	}
	job_run(job,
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
adopt_fresh(const RollupJob *job, const char *is_fresh)
{
	format1_run(
		job,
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
rebuild_times(const RollupJob *job, const char *counted, TimestampTz since, TimestampTz until)
{
	const Rollup *rollup = job->rollup;
	Datum from = bucket_time(rollup_bucketing(rollup, 0), since);
	Datum to = bucket_time(rollup_bucketing(rollup, 0), until == DT_NOEND ? until : until - 1);

	format1_run(
		job,
		"WITH dequeued AS (DELETE FROM {queue} WHERE {where}) DELETE FROM {store} WHERE {where}",
		format1_between(rollup, "bucket", from, to));
	format1_run(job,
				"INSERT INTO {store} SELECT {entry}, {sketch}, count(*), sum({hash})"
				" FROM {rows} WHERE {where} GROUP BY {entry}",
				psprintf("%s AND %s", format1_between(rollup, "at", from, to), counted));
}

static void
expire(const RollupJob *job)
{
	if (job->rollup->retention != NULL)
		format1_run(job,
					"WITH dequeued AS (DELETE FROM {queue} WHERE bucket < {where})"
					" DELETE FROM {store} WHERE bucket < {where}",
					sql_literal(job->rollup->time.type, tier_horizon(&job->rollup->tiers.tier[0])));
}

/* An entry has lost no rows if the source has as many as the store and the queue add up to. */
static void
rebuild_changed(const RollupJob *job, const char *counted)
{
	bool is_null;

	job_run(job, "SELECT min(bucket), max(bucket) FROM {queue} WHERE delta <= 0");

	Datum first = job_value(0, 0, &is_null);

	if (is_null)
		return;
	format1_run(
		job,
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
		psprintf("%s AND %s", format1_between(job->rollup, "at", first, job_value(0, 1, NULL)),
				 counted));
}

/* Any change still queued after the rebuilds is one that could not be applied. */
static void
report_unapplied(const RollupJob *job)
{
	job_run(job, "SELECT count(*) FROM {queue} WHERE delta <= 0");

	long long count = DatumGetInt64(job_value(0, 0, NULL));

	if (count == 0)
		return;
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("rollup \"%s\" could not apply %lld change",
						   "rollup \"%s\" could not apply %lld changes", count, job->rollup->name,
						   count),
			 errdetail("Their buckets have counted rows that the source no longer has."),
			 errhint("To rebuild them from the rows that remain, call hc_refresh_rollup with "
					 "\"since\" and \"until\".")));
	job_run(job,
			"UPDATE {state} SET unapplied = unapplied + {count}, last_unapplied = last_refresh",
			BIND("count", sql_integer(count)));
}

void
format1_begin(const RollupJob *job, bool backfill)
{
	Partitions partitions = record_partitions(job);

	if (backfill)
		rebuild_times(job, partitions.counted, DT_NOBEGIN, DT_NOEND);
	expire(job);
}

int64
format1_refresh(const RollupJob *job, TimestampTz since, TimestampTz until)
{
	job_run(job, "SELECT count(*) FROM {queue}");

	int64 waiting = DatumGetInt64(job_value(0, 0, NULL));
	Partitions partitions = record_partitions(job);

	if (partitions.fresh != NULL)
		adopt_fresh(job, partitions.fresh);

	/* Nothing saw what happened to these while they were detached. */
	if (partitions.returned != NULL)
		format1_run(job,
					"INSERT INTO {queue} ({entry}, delta)"
					" SELECT DISTINCT {entry}, 0 FROM {rows} WHERE {where}",
					partitions.returned);
	if (since != until)
		rebuild_times(job, partitions.counted, since, until);
	expire(job);
	rebuild_changed(job, partitions.counted);
	report_unapplied(job);
	format1_run(job,
				"INSERT INTO {store} AS s SELECT {entry}, {sketch}, count(*), sum({hash})"
				" FROM {queue} WHERE delta > 0 GROUP BY {entry}" ADD_ON_CONFLICT,
				"");
	job_run(job, "DELETE FROM {queue}");
	return waiting;
}
