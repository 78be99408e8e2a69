/*
 * scope.c
 *		Conditions that confine a scan to the neighbourhood of some entries.
 */
#include "postgres.h"

#include "access/transam.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "rollup/definition/sql.h"
#include "rollup/rows/scope.h"

/* Longer conditions cost more to plan and test than they save. */
#define MAX_PERIODS 64
#define MAX_GROUP_VALUES 100

struct Scope
{
	const Layout *layout;
	int count;
	int allocated;
	Period *periods;
	bool is_sorted; /* and free of overlaps */

	/* For each group column, entries with the only values that it has; unless it has any. */
	List *examples[ROLLUP_MAX_GROUPS];
	bool has_any[ROLLUP_MAX_GROUPS];

	/* The bucket that was added last, since finding its end takes a while. */
	int last_tier;
	Period last_bucket;
};

Scope *
scope_create(const Layout *layout)
{
	Scope *scope = palloc0(sizeof(Scope));

	scope->layout = layout;
	scope->allocated = MAX_PERIODS;
	scope->periods = palloc(scope->allocated * sizeof(Period));
	scope->last_tier = -1;

	/* Only a built-in type is sure to have its "=" on an SPI context's search path. */
	for (int group = 0; group < layout->rollup->ngroups; group++)
	{
		const Oid type = layout->rollup->groups[group].type;

		scope->has_any[group] = type >= FirstGenbkiObjectId || !OidIsValid(get_array_type(type));
	}
	return scope;
}

static int
compare_periods(const void *a, const void *b)
{
	const int64 x = ((const Period *) a)->first;
	const int64 y = ((const Period *) b)->first;

	return (x > y) - (x < y);
}

static double
gap_before(const Period *period)
{
	return (double) period->first - (double) (period - 1)->last;
}

/* Joins sorted periods that are at most that far apart, and returns how many are left. */
static int
join_periods(Period *periods, int count, double gap)
{
	int kept = 0;

	for (int i = 1; i < count; i++)
	{
		if ((double) periods[i].first - (double) periods[kept].last <= gap)
			periods[kept] = periods_joined(periods[kept], periods[i]);
		else
			periods[++kept] = periods[i];
	}
	return Min(count, kept + 1);
}

static void
sort_periods(Scope *scope)
{
	if (scope->is_sorted)
		return;
	qsort(scope->periods, scope->count, sizeof(Period), compare_periods);
	scope->count = join_periods(scope->periods, scope->count,
								scope->layout->rollup->time.type == DATEOID ? SECS_PER_DAY : 1);
	scope->is_sorted = true;
}

static void
add_period(Scope *scope, Period period)
{
	if (scope->count == scope->allocated)
	{
		sort_periods(scope);
		if (scope->count > scope->allocated / 2)
		{
			scope->allocated *= 2;
			scope->periods = repalloc_huge(scope->periods, scope->allocated * sizeof(Period));
		}
	}
	scope->periods[scope->count++] = period;
	scope->is_sorted = false;
}

void
scope_add_period(Scope *scope, Period period)
{
	if (period.first > period.last)
		return;
	add_period(scope, period);
	memset(scope->has_any, true, sizeof(scope->has_any));
}

static void
add_group_value(Scope *scope, int group, const EntryKey *key)
{
	const Grouping *grouping = scope->layout->grouping;
	const ListCell *item;

	foreach (item, scope->examples[group])
	{
		const EntryKey *example = lfirst(item);

		if (ApplySortComparator(example->groups[group], example->nulls[group], key->groups[group],
								key->nulls[group], &grouping->order[group]) == 0)
			return;
	}

	MemoryContext outer = MemoryContextSwitchTo(GetMemoryChunkContext(scope));

	scope->examples[group] = lappend(scope->examples[group], entry_copy(grouping, key));
	scope->has_any[group] = list_length(scope->examples[group]) > MAX_GROUP_VALUES;
	MemoryContextSwitchTo(outer);
}

void
scope_add_entry(Scope *scope, int tier, const EntryKey *key)
{
	if (tier != scope->last_tier || key->start != scope->last_bucket.first)
	{
		scope->last_tier = tier;
		scope->last_bucket =
			(Period){key->start, entry_last(scope->layout->rollup, tier, key->start)};
		add_period(scope, scope->last_bucket);
	}
	for (int group = 0; group < scope->layout->grouping->count; group++)
	{
		if (!scope->has_any[group])
			add_group_value(scope, group, key);
	}
}

bool
scope_is_empty(const Scope *scope)
{
	return scope->count == 0;
}

bool
scope_has_time(Scope *scope, int64 time)
{
	sort_periods(scope);

	int low = 0;
	int high = scope->count;

	while (low < high)
	{
		const int middle = low + (high - low) / 2;

		if (scope->periods[middle].last < time)
			low = middle + 1;
		else
			high = middle;
	}
	return low < scope->count && scope->periods[low].first <= time;
}

bool
scope_has_all_time(Scope *scope)
{
	sort_periods(scope);
	return scope->count == 1 && scope->periods[0].first == PG_INT64_MIN &&
		   scope->periods[0].last == PG_INT64_MAX;
}

static int
compare_descending(const void *a, const void *b)
{
	return (*(const double *) a < *(const double *) b) -
		   (*(const double *) a > *(const double *) b);
}

/* Bridges the smallest gaps until few enough periods are left. */
static char *
time_condition(Scope *scope, const char *column)
{
	const Rollup *rollup = scope->layout->rollup;
	StringInfoData sql;

	sort_periods(scope);

	int count = scope->count;
	Period *periods = palloc(count * sizeof(Period));

	memcpy(periods, scope->periods, count * sizeof(Period));
	if (count > MAX_PERIODS)
	{
		double *gaps = palloc((count - 1) * sizeof(double));

		for (int i = 1; i < count; i++)
			gaps[i - 1] = gap_before(&periods[i]);
		qsort(gaps, count - 1, sizeof(double), compare_descending);
		count = join_periods(periods, count, gaps[MAX_PERIODS - 1]);
	}

	initStringInfo(&sql);
	for (int i = 0; i < count; i++)
	{
		const Datum last =
			bucket_last(rollup_bucketing(rollup, 0), entry_time(rollup, periods[i].last));

		appendStringInfo(&sql, " OR %s BETWEEN %s AND %s", column,
						 sql_literal(rollup->time.type, entry_time(rollup, periods[i].first)),
						 sql_literal(rollup->time.type, last));
	}
	return psprintf("(false%s)", sql.data);
}

static char *
group_condition(const Scope *scope, int group)
{
	const SourceColumn *column = &scope->layout->rollup->groups[group];
	const char *name = quote_identifier(column->name);
	bool has_null = false;
	StringInfoData values;
	const ListCell *item;

	initStringInfo(&values);
	foreach (item, scope->examples[group])
	{
		const EntryKey *example = lfirst(item);

		if (example->nulls[group])
			has_null = true;
		else
			appendStringInfo(&values, "%s%s", values.len > 0 ? ", " : "",
							 sql_literal(column->type, example->groups[group]));
	}
	return psprintf("(%s OR %s)", has_null ? psprintf("%s IS NULL", name) : "false",
					values.len > 0 ? psprintf("%s IN (%s)", name, values.data) : "false");
}

char *
scope_in_source(Scope *scope)
{
	const Rollup *rollup = scope->layout->rollup;
	char *sql = time_condition(scope, quote_identifier(rollup->time.name));

	for (int group = 0; group < rollup->ngroups; group++)
	{
		if (!scope->has_any[group])
			sql = psprintf("%s AND %s", sql, group_condition(scope, group));
	}
	return sql;
}

char *
scope_in_store(Scope *scope)
{
	return time_condition(scope, "bucket");
}

Period
floors_whole_buckets(const Rollup *rollup, const Floors *floors, Period period)
{
	period.first = Max(period.first, floors->start[floors->count - 1]);
	if (period.first > period.last)
		return NO_PERIOD;
	return (Period){entry_start(rollup, floors_base(floors, period.first), period.first),
					entry_last(rollup, floors_base(floors, period.last), period.last)};
}
