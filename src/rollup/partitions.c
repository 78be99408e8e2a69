/*
 * partitions.c
 *		Keeping up with partitions.
 *
 * The state table lists the partitions that are counted ("partitions"), each with the OID of its
 * clone of the row trigger ("links"), which is new whenever a table is attached.  It also lists
 * the tables that were counted and then detached ("detached").  A dump keeps only the first of
 * these meaningful, so the others hold only while the source's own trigger has the OID "origin".
 *
 * Partitions that leave need no work: a cell's row count shows that its rows are gone.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"

#include "rollup/partitions.h"
#include "rollup/progress.h"
#include "rollup/scope.h"
#include "rollup/sql.h"
#include "rollup/store.h"

typedef struct Partitions
{
	List *all;
	List *links;	/* of each of them */
	List *fresh;	/* never counted */
	List *returned; /* counted, but detached for a while */
} Partitions;

/* Reads the catalog with SQL, so as to see it by the same snapshot as the rows. */
static Partitions
list_partitions(const RollupJob *job, const char *origin)
{
	Partitions partitions = {0};
	uint64 count =
		job_run(job,
				"WITH RECURSIVE tree (relation, link) AS ("
				"  SELECT tgrelid, oid FROM pg_trigger WHERE oid = {}"
				"  UNION ALL SELECT tgrelid, oid FROM pg_trigger JOIN tree ON tgparentid = link),"
				" known (relation, link, is_valid) AS ("
				"  SELECT unnest(partitions)::oid, unnest(links), origin = {} FROM {state}"
				"  UNION ALL SELECT unnest(detached), 0, true FROM {state} WHERE origin = {})"
				" SELECT relation, tree.link, is_valid AND known.link <> tree.link"
				" FROM tree LEFT JOIN known USING (relation) ORDER BY relation",
				origin, origin, origin);

	for (uint64 row = 0; row < count; row++)
	{
		Oid relid = DatumGetObjectId(job_value(row, 0, NULL));
		char kind = get_rel_relkind(relid);
		bool is_fresh;
		bool has_returned = DatumGetBool(job_value(row, 2, &is_fresh));

		if (kind != RELKIND_RELATION && kind != RELKIND_FOREIGN_TABLE)
			continue;
		partitions.all = lappend_oid(partitions.all, relid);
		partitions.links = lappend_oid(partitions.links, DatumGetObjectId(job_value(row, 1, NULL)));
		if (is_fresh)
			partitions.fresh = lappend_oid(partitions.fresh, relid);
		else if (has_returned)
			partitions.returned = lappend_oid(partitions.returned, relid);
	}
	return partitions;
}

static void
record_partitions(const RollupJob *job, const Partitions *partitions, const char *origin)
{
	const char *all = sql_oid_array(partitions->all);
	const char *links = sql_oid_array(partitions->links);

	job_run(job,
			"UPDATE {state} SET partitions = {}, links = {}, origin = {}, detached = ARRAY("
			"  SELECT oid FROM pg_class WHERE oid <> ALL ({}) AND oid = ANY ("
			"   partitions::oid[] || CASE WHEN origin = {} THEN detached END))"
			" WHERE partitions::oid[] IS DISTINCT FROM {} OR links <> {} OR origin <> {}",
			all, links, origin, all, origin, all, links, origin);
}

/* A partition that another role made may be open to the owner only through the source. */
static bool
can_read_directly(Oid relid)
{
	return pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK &&
		   check_enable_rls(relid, InvalidOid, true) != RLS_ENABLED &&
		   DatumGetBool(DirectFunctionCall2(has_schema_privilege_id,
											ObjectIdGetDatum(get_rel_namespace(relid)),
											CStringGetTextDatum("USAGE")));
}

/* {rows} of just these partitions. */
static char *
rows_of(const Rollup *rollup, const List *partitions)
{
	const char *inputs = sql_input_list(rollup);
	List *closed = NIL;
	StringInfoData sql;
	const ListCell *cell;

	initStringInfo(&sql);
	foreach (cell, partitions)
	{
		if (can_read_directly(lfirst_oid(cell)))
			appendStringInfo(&sql, "%sSELECT %s FROM %s", sql.len > 0 ? " UNION ALL " : "", inputs,
							 sql_relation(lfirst_oid(cell)));
		else
			closed = lappend_oid(closed, lfirst_oid(cell));
	}
	if (closed != NIL)
		appendStringInfo(&sql, "%sSELECT %s FROM %s WHERE tableoid = ANY (%s)",
						 sql.len > 0 ? " UNION ALL " : "", inputs, sql_relation(rollup->source),
						 sql_oid_array(closed));
	return sql_expand(rollup, "{rows:}", psprintf("(%s)", sql.data));
}

/*
 * A fresh partition brought rows to a cell if it has more there than the queue accounts for.  The
 * cell then takes all of that partition's rows, in place of its entries in the queue.
 *
 * If those are the very rows that the cell has counted, this may be a copy that replaces the
 * original, or an archive brought back.  A rebuild is right whether or not the original is gone.
 */
static void
adopt_fresh(const RollupJob *job, const List *partitions)
{
	const Rollup *rollup = job->rollup;
	const char *rows = rows_of(rollup, partitions);
	const char *is_fresh = psprintf("q.relation::oid = ANY (%s)", sql_oid_array(partitions));
	Scope scope = scope_of_cells(
		job, sql_expand(rollup,
						"(SELECT {cell} FROM ("
						"  SELECT {cell}, 1 AS surplus FROM {} AS r"
						"  UNION ALL SELECT {cell}, -delta FROM {queue} AS q WHERE {}) AS u"
						" GROUP BY {cell} HAVING sum(surplus) > 0)",
						rows, is_fresh));

	if (scope.nspans == 0)
		return;

	const char *in_rows = scope_condition(&scope, "r", "at");
	const char *in_queue = scope_condition(&scope, "q", "bucket");

	progress_begin(rollup);
	job_run(
		job,
		"WITH sums ({cell}, surplus, row_count, digest) AS ("
		"  SELECT {cell}, count(*), count(*), sum({hash}) FROM {} AS r WHERE {} GROUP BY {cell}"
		"  UNION ALL SELECT {cell}, -delta, 0, 0 FROM {queue} AS q WHERE {} AND {}"
		"  UNION ALL SELECT {cell}, 0, -1, -({hash}::bigint) FROM {queue} AS q"
		"   WHERE NOT {} AND {} AND delta > 0"
		"  UNION ALL SELECT {cell}, 0, -row_count, -digest FROM {store} AS s WHERE {}),"
		" brought AS ("
		"  SELECT {cell}, sum(row_count) = 0 AND sum(digest) = 0 AS is_copy"
		"  FROM sums GROUP BY {cell} HAVING sum(surplus) > 0),"
		" dequeued AS ("
		"  DELETE FROM {queue} AS q USING brought AS b WHERE {same:q:b} AND {}),"
		" marked AS ("
		"  INSERT INTO {queue} ({cell}, delta) SELECT {cell}, 0 FROM brought WHERE is_copy)"
		" INSERT INTO {store} AS s"
		" SELECT {cell:b}, {sketch} FILTER (WHERE " PROGRESS_SKETCHED "), count(*), sum({hash})"
		" FROM (SELECT * FROM {} AS r WHERE {} AND " PROGRESS_READ ") AS r"
		" JOIN brought AS b ON {same:r:b} AND NOT is_copy GROUP BY {cell:b}" STORE_ADD_ON_CONFLICT,
		rows, in_rows, is_fresh, in_queue, is_fresh, in_queue,
		scope_condition(&scope, "s", "bucket"), is_fresh, rows, in_rows);
}

/* Nothing saw what happened to these while they were detached, so their cells have changed. */
static void
recheck_returned(const RollupJob *job, const List *partitions)
{
	job_run(job, "INSERT INTO {queue} ({cell}, delta) SELECT DISTINCT {cell}, 0 FROM {} AS r",
			rows_of(job->rollup, partitions));
}

const char *
partitions_catch_up(const RollupJob *job, Oid row_trigger, bool count_rows)
{
	if (get_rel_relkind(job->rollup->source) != RELKIND_PARTITIONED_TABLE)
		return "true";

	const char *origin = psprintf("'%u'::oid", row_trigger);
	Partitions partitions = list_partitions(job, origin);

	record_partitions(job, &partitions, origin);
	if (count_rows && partitions.fresh != NIL)
		adopt_fresh(job, partitions.fresh);
	if (count_rows && partitions.returned != NIL)
		recheck_returned(job, partitions.returned);
	return psprintf("r.relation = ANY (%s)", sql_oid_array(partitions.all));
}
