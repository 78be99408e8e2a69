/*
 * scope.c
 *		Conditions that confine a scan to the neighbourhood of some cells.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "rollup/scope.h"
#include "rollup/sql.h"

/* Longer conditions cost more to plan and test than they save. */
#define MAX_SPANS 64
#define MAX_GROUP_VALUES "100"

/* Only a built-in type is sure to have its "=" on a job's search path. */
static bool
can_list_values(Oid type)
{
	return type < FirstGenbkiObjectId && OidIsValid(get_array_type(type));
}

static double
gap_before(const Bucketing *bucketing, const Span *span)
{
	return (double) bucket_seconds(bucketing, span->first) -
		   (double) bucket_seconds(bucketing, (span - 1)->last);
}

static int
compare_descending(const void *a, const void *b)
{
	return (*(const double *) a < *(const double *) b) -
		   (*(const double *) a > *(const double *) b);
}

/* Joins spans that touch, and then those with the smallest gaps until few enough are left. */
static void
join_spans(Scope *scope, const Bucketing *bucketing)
{
	double touching = bucketing->type == DATEOID ? SECS_PER_DAY : 1;
	double widest_joined = touching;
	int kept = 0;

	if (scope->nspans > MAX_SPANS)
	{
		double *gaps = palloc((scope->nspans - 1) * sizeof(double));

		for (int i = 1; i < scope->nspans; i++)
			gaps[i - 1] = gap_before(bucketing, &scope->spans[i]);
		qsort(gaps, scope->nspans - 1, sizeof(double), compare_descending);
		widest_joined = Max(touching, gaps[MAX_SPANS - 1]);
	}
	for (int i = 1; i < scope->nspans; i++)
	{
		if (gap_before(bucketing, &scope->spans[i]) <= widest_joined)
			scope->spans[kept].last = scope->spans[i].last;
		else
			scope->spans[++kept] = scope->spans[i];
	}
	scope->nspans = kept + 1;
}

static void
read_spans(Scope *scope, const Bucketing *bucketing, ArrayType *buckets)
{
	ArrayIterator iterator = array_create_iterator(buckets, 0, NULL);
	Datum bucket;
	bool is_null;

	scope->spans = palloc(ArrayGetNItems(ARR_NDIM(buckets), ARR_DIMS(buckets)) * sizeof(Span));
	while (array_iterate(iterator, &bucket, &is_null))
	{
		CHECK_FOR_INTERRUPTS();
		if (!is_null)
			scope->spans[scope->nspans++] = (Span){bucket, bucket_last(bucketing, bucket)};
	}
	if (scope->nspans > 0)
		join_spans(scope, bucketing);
}

Scope
scope_of_cells(const RollupJob *job, const char *cells)
{
	const Rollup *rollup = job->rollup;
	Scope scope = {.time_type = rollup->bucketing.type};
	StringInfoData lists;
	bool is_null;

	initStringInfo(&lists);
	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
	{
		const char *name = sql_input_name(input);

		if (can_list_values(rollup->inputs[input].type))
			appendStringInfo(&lists,
							 ", CASE WHEN count(%s) = count(*) AND count(DISTINCT %s) <= %s"
							 " THEN array_agg(DISTINCT %s::%s) END",
							 name, name, MAX_GROUP_VALUES, name,
							 sql_type(rollup->inputs[input].type, -1));
		else
			appendStringInfoString(&lists, ", NULL");
	}
	job_run(job, "SELECT array_agg(DISTINCT bucket::{} ORDER BY bucket::{}){} FROM {} AS cells",
			sql_type(scope.time_type, -1), sql_type(scope.time_type, -1), lists.data, cells);

	Datum buckets = job_value(0, 0, &is_null);

	if (!is_null)
		read_spans(&scope, &rollup->bucketing, DatumGetArrayTypeP(buckets));
	for (int group = 0; group < rollup_group_count(rollup); group++)
	{
		Datum values = job_value(0, 1 + group, &is_null);

		if (!is_null)
			scope.groups[group] =
				sql_literal(get_array_type(rollup->inputs[INPUT_GROUPS + group].type), values);
	}
	return scope;
}

Scope
scope_of_times(const Rollup *rollup, Datum from, Datum to)
{
	Scope scope = {.time_type = rollup->bucketing.type, .nspans = 1, .spans = palloc(sizeof(Span))};

	scope.spans[0].first = bucket_start(&rollup->bucketing, from);
	scope.spans[0].last = bucket_last(&rollup->bucketing, to);
	return scope;
}

char *
scope_condition(const Scope *scope, const char *alias, const char *column)
{
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfoString(&sql, "(false");
	for (int i = 0; i < scope->nspans; i++)
		appendStringInfo(&sql, " OR %s.%s BETWEEN %s AND %s", alias, column,
						 sql_literal(scope->time_type, scope->spans[i].first),
						 sql_literal(scope->time_type, scope->spans[i].last));
	appendStringInfoChar(&sql, ')');

	for (int group = 0; group < ROLLUP_MAX_GROUPS; group++)
	{
		if (scope->groups[group] != NULL)
			appendStringInfo(&sql, " AND %s.%s = ANY (%s)", alias,
							 sql_input_name(INPUT_GROUPS + group), scope->groups[group]);
	}
	return sql.data;
}
