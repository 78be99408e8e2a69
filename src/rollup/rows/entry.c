/*
 * entry.c
 *		Naming an entry, and putting entries in order.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "rollup/rows/entry.h"
#include "rollup/time/bucket_settings.h"

Grouping *
grouping_create(const Rollup *rollup)
{
	Grouping *grouping = palloc0(sizeof(Grouping));

	grouping->count = rollup->ngroups;
	grouping->order = palloc0(rollup->ngroups * sizeof(SortSupportData));
	for (int group = 0; group < rollup->ngroups; group++)
	{
		const TypeCacheEntry *type =
			lookup_type_cache(rollup->groups[group].type, TYPECACHE_LT_OPR);

		grouping->lengths[group] = type->typlen;
		grouping->by_value[group] = type->typbyval;
		grouping->order[group].ssup_cxt = CurrentMemoryContext;
		grouping->order[group].ssup_collation = rollup->groups[group].collation;
		PrepareSortSupportFromOrderingOp(type->lt_opr, &grouping->order[group]);
	}
	return grouping;
}

int
entry_compare_groups(const Grouping *grouping, const EntryKey *a, const EntryKey *b)
{
	int order = 0;

	for (int group = 0; group < grouping->count && order == 0; group++)
		order = ApplySortComparator(a->groups[group], a->nulls[group], b->groups[group],
									b->nulls[group], &grouping->order[group]);
	return order;
}

int
entry_compare(const Grouping *grouping, const EntryKey *a, const EntryKey *b)
{
	const int order = entry_compare_groups(grouping, a, b);

	return order != 0 ? order : (a->start > b->start) - (a->start < b->start);
}

static int
compare_listed(const void *a, const void *b, void *grouping)
{
	return entry_compare(grouping, lfirst((const ListCell *) a), lfirst((const ListCell *) b));
}

List *
entries_sorted(const Grouping *grouping, List *keys)
{
	int kept = 0;

	if (keys == NIL)
		return NIL;
	qsort_arg(keys->elements, list_length(keys), sizeof(ListCell), compare_listed,
			  unconstify(Grouping *, grouping));
	for (int i = 1; i < list_length(keys); i++)
	{
		if (entry_compare(grouping, list_nth(keys, kept), list_nth(keys, i)) != 0)
			keys->elements[++kept] = keys->elements[i];
	}
	return list_truncate(keys, kept + 1);
}

int
entries_find(const Grouping *grouping, const List *keys, const EntryKey *key)
{
	int low = 0;
	int high = list_length(keys);

	while (low < high)
	{
		const int middle = low + (high - low) / 2;
		const int order = entry_compare(grouping, list_nth(keys, middle), key);

		if (order == 0)
			return middle;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return -1;
}

EntryKey *
entry_copy(const Grouping *grouping, const EntryKey *key)
{
	EntryKey *copy = palloc(sizeof(EntryKey) + grouping->count * (sizeof(Datum) + sizeof(bool)));

	copy->start = key->start;
	copy->groups = (Datum *) (copy + 1);
	copy->nulls = (bool *) (copy->groups + grouping->count);
	for (int group = 0; group < grouping->count; group++)
	{
		copy->nulls[group] = key->nulls[group];
		if (key->nulls[group])
			copy->groups[group] = (Datum) 0;
		else if (grouping->lengths[group] == -1)
			copy->groups[group] = PointerGetDatum(PG_DETOAST_DATUM_COPY(key->groups[group]));
		else
			copy->groups[group] =
				datumCopy(key->groups[group], grouping->by_value[group], grouping->lengths[group]);
	}
	return copy;
}

void
entry_free(const Grouping *grouping, EntryKey *copy)
{
	for (int group = 0; group < grouping->count; group++)
	{
		if (!copy->nulls[group] && !grouping->by_value[group])
			pfree(DatumGetPointer(copy->groups[group]));
	}
	pfree(copy);
}

Datum
entry_time(const Rollup *rollup, int64 seconds)
{
	const bool is_date = rollup->time.type == DATEOID;
	const int64 end_day = (is_date ? DATE_END_JULIAN : TIMESTAMP_END_JULIAN) - POSTGRES_EPOCH_JDATE;

	if (seconds < (int64) (DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE) * SECS_PER_DAY)
		return is_date ? DateADTGetDatum(DATEVAL_NOBEGIN) : TimestampGetDatum(DT_NOBEGIN);
	if (seconds >= end_day * SECS_PER_DAY)
		return is_date ? DateADTGetDatum(DATEVAL_NOEND) : TimestampGetDatum(DT_NOEND);
	if (is_date)
		return DateADTGetDatum((DateADT) (seconds / SECS_PER_DAY - (seconds % SECS_PER_DAY < 0)));
	return TimestampGetDatum(seconds * USECS_PER_SEC);
}

char *
entry_time_text(const Rollup *rollup, int64 seconds)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(rollup->time.type, &output, &is_varlena);
	return OidOutputFunctionCall(output, entry_time(rollup, seconds));
}

int64
entry_start(const Rollup *rollup, int tier, int64 time)
{
	return entry_seconds(rollup,
						 bucket_start(rollup_bucketing(rollup, tier), entry_time(rollup, time)));
}

int64
entry_last(const Rollup *rollup, int tier, int64 time)
{
	return entry_seconds(rollup,
						 bucket_last(rollup_bucketing(rollup, tier), entry_time(rollup, time)));
}

/*
 * The SPI context may subtract the age by the session's calendar or by the rollup's, which differ
 * across a change of the clocks, and a column without a time zone has its own idea of now.
 * Whichever comes out latest is taken, since the other mistake would erase history.  For the same
 * reason it goes by the clock, and not by the statement's start, which stands still in a procedure.
 */
int64
entry_retired_until(const Rollup *rollup, const Interval *age)
{
	const Bucketing *bucketing = rollup_bucketing(rollup, 0);
	const Interval finest = {.day = rollup->time.type == DATEOID,
							 .time = rollup->time.type == DATEOID ? 0 : USECS_PER_SEC};
	const Bucketing exact = bucketing_with_width(bucketing, &finest);
	const Datum then =
		DirectFunctionCall2(timestamptz_mi_interval, TimestampTzGetDatum(GetCurrentTimestamp()),
							IntervalPGetDatum(age));
	const int64 by_session =
		entry_seconds(rollup, bucket_time(bucketing, DatumGetTimestampTz(then)));
	const int64 by_rollup = entry_seconds(rollup, bucket_at_age(&exact, age));

	return Max(by_session, by_rollup);
}

Floors
floors_of(const Rollup *rollup, const Datum *kept_since)
{
	Floors floors = {.count = rollup->tiers.count};

	for (int tier = 0; tier < floors.count; tier++)
	{
		int64 oldest = entry_seconds(rollup, kept_since[tier]);

		if (tier > 0)
			oldest = Min(oldest, floors.start[tier - 1]);
		floors.start[tier] = entry_start(rollup, Min(tier + 1, floors.count - 1), oldest);
	}
	return floors;
}

int
floors_base(const Floors *floors, int64 time)
{
	for (int tier = 0; tier < floors->count; tier++)
	{
		if (time >= floors->start[tier])
			return tier;
	}
	return -1;
}

Datum
entry_timestamptz(const Rollup *rollup, int64 start)
{
	const Datum bucket = entry_time(rollup, start);

	if (rollup->time.type == TIMESTAMPTZOID)
		return bucket;
	return DirectFunctionCall1(
		rollup->time.type == DATEOID ? date_timestamptz : timestamp_timestamptz, bucket);
}
