/*
 * store.c
 *		The ways in which a refresh changes the store.
 */
#include "postgres.h"

#include "rollup/progress.h"
#include "rollup/scope.h"
#include "rollup/sql.h"
#include "rollup/store.h"

void
store_rebuild_times(const RollupJob *job, const char *counted, Datum from, Datum to)
{
	const Rollup *rollup = job->rollup;
	const Bucketing *bucketing = &rollup->bucketing;

	if (rollup->retention != NULL)
	{
		Datum oldest = bucket_at_age(bucketing, rollup->retention);

		if (bucket_seconds(bucketing, from) < bucket_seconds(bucketing, oldest))
			from = oldest;
	}

	Scope scope = scope_of_times(rollup, from, to);

	job_run(job, "DELETE FROM {queue} AS q WHERE {}", scope_condition(&scope, "q", "bucket"));
	job_run(job, "DELETE FROM {store} AS s WHERE {}", scope_condition(&scope, "s", "bucket"));
	progress_begin(rollup);
	job_run(job,
			"INSERT INTO {store}"
			" SELECT {cell}, {sketch} FILTER (WHERE " PROGRESS_SKETCHED "), count(*), sum({hash})"
			" FROM {rows} AS r WHERE {} AND {} AND " PROGRESS_READ " GROUP BY {cell}",
			scope_condition(&scope, "r", "at"), counted);
}

/*
 * A cell has lost no rows if the source has as many as the store and the queue add up to.  It can
 * have more where they were never counted: with a trigger disabled, or without a backfill.
 */
void
store_rebuild_changed(const RollupJob *job, const char *counted)
{
	Scope scope = scope_of_cells(
		job, sql_expand(job->rollup, "(SELECT DISTINCT {cell} FROM {queue} WHERE delta <= 0)"));

	if (scope.nspans == 0)
		return;

	const char *in_queue = scope_condition(&scope, "q", "bucket");
	const char *in_store = scope_condition(&scope, "s", "bucket");

	job_run(job,
			"WITH changed AS ("
			"  SELECT {cell}, sum(delta) AS delta FROM {queue} AS q WHERE {}"
			"  GROUP BY {cell} HAVING min(delta) <= 0),"
			" present AS ("
			"  SELECT {cell:c}, {sketch} AS sketch, count(*) AS row_count, sum({hash}) AS digest"
			"  FROM {rows} AS r JOIN changed AS c ON {same:r:c} WHERE {} AND {} GROUP BY {cell:c}),"
			" rebuilt AS ("
			"  SELECT {cell:c}, p.sketch, p.row_count, p.digest FROM changed AS c"
			"  LEFT JOIN {store} AS s ON {same:s:c} AND {}"
			"  LEFT JOIN present AS p ON {same:p:c}"
			"  WHERE coalesce(p.row_count, 0) >= coalesce(s.row_count, 0) + c.delta),"
			" dequeued AS ("
			"  DELETE FROM {queue} AS q USING rebuilt AS b WHERE {same:q:b} AND {}),"
			" emptied AS ("
			"  DELETE FROM {store} AS s USING rebuilt AS b"
			"  WHERE b.row_count IS NULL AND {same:s:b} AND {})"
			" INSERT INTO {store} SELECT * FROM rebuilt WHERE row_count > 0"
			" ON CONFLICT ({cell}) DO UPDATE SET"
			"  sketch = excluded.sketch, row_count = excluded.row_count, digest = excluded.digest",
			in_queue, scope_condition(&scope, "r", "at"), counted, in_store, in_queue, in_store);
}

void
store_fold_queue(const RollupJob *job)
{
	job_run(job, "INSERT INTO {store} AS s"
				 " SELECT {cell}, {sketch}, count(*), sum({hash})"
				 " FROM {queue} WHERE delta > 0 GROUP BY {cell}" STORE_ADD_ON_CONFLICT);
	job_run(job, "DELETE FROM {queue}");
}

void
store_expire(const RollupJob *job)
{
	const Rollup *rollup = job->rollup;

	if (rollup->retention == NULL)
		return;

	const char *oldest =
		sql_literal(rollup->bucketing.type, bucket_at_age(&rollup->bucketing, rollup->retention));

	job_run(job, "DELETE FROM {queue} WHERE bucket < {}", oldest);
	job_run(job, "DELETE FROM {store} WHERE bucket < {}", oldest);
}
