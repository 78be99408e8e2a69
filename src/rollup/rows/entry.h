/*
 * entry.h
 *		Naming an entry, which is one bucket of one group, and putting entries in order.
 */
#ifndef SKETCH_ROLLUP_ENTRY_H
#define SKETCH_ROLLUP_ENTRY_H

#include "utils/sortsupport.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Times are compared and stored as bucket_seconds() gives them. */
typedef struct EntryKey
{
	int64 start; /* of the bucket */
	Datum *groups;
	bool *nulls;
} EntryKey;

/* What it takes to compare and to copy the groups of one rollup. */
typedef struct Grouping
{
	int count;
	int16 lengths[ROLLUP_MAX_GROUPS];
	bool by_value[ROLLUP_MAX_GROUPS];
	SortSupport order;
} Grouping;

extern Grouping *grouping_create(const Rollup *rollup);

/* The order of the indexes: by groups, with NULL last, and then by time. */
extern int entry_compare_groups(const Grouping *grouping, const EntryKey *a, const EntryKey *b);
extern int entry_compare(const Grouping *grouping, const EntryKey *a, const EntryKey *b);

/* Sorts a list of keys in place, and drops those that repeat. */
extern List *entries_sorted(const Grouping *grouping, List *keys);

/* The place of a key in such a list, or -1. */
extern int entries_find(const Grouping *grouping, const List *keys, const EntryKey *key);

/* A copy in the current memory context, with no value compressed or stored elsewhere. */
extern EntryKey *entry_copy(const Grouping *grouping, const EntryKey *key);
extern void entry_free(const Grouping *grouping, EntryKey *copy);

/* The first and the last second of a tier's bucket that holds a time. */
extern int64 entry_start(const Rollup *rollup, int tier, int64 time);
extern int64 entry_last(const Rollup *rollup, int tier, int64 time);

/* A time as a value of the time column's type, and back. */
extern Datum entry_time(const Rollup *rollup, int64 seconds);

static inline int64
entry_seconds(const Rollup *rollup, Datum time)
{
	return bucket_seconds(rollup_bucketing(rollup, 0), time);
}

/* A time as the session prints it, for a message. */
extern char *entry_time_text(const Rollup *rollup, int64 seconds);

/* The same as a timestamptz, as a cast would give it. */
extern Datum entry_timestamptz(const Rollup *rollup, int64 start);

/* The last second that a job which deletes rows older than "age" can have reached by now. */
extern int64 entry_retired_until(const Rollup *rollup, const Interval *age);

/* The entry of a tier that holds another's bucket.  It shares the groups. */
static inline EntryKey
entry_in_tier(const Rollup *rollup, int tier, const EntryKey *key)
{
	return (EntryKey){entry_start(rollup, tier, key->start), key->groups, key->nulls};
}

/*
 * For each tier, the start of the oldest bucket that the store holds.  That is further back than
 * the tier shows.  A bucket stays while any other within the same coarser bucket does, and while
 * any finer one within it does, so a coarse bucket has either all of its finer ones or none.
 */
typedef struct Floors
{
	int count;
	int64 start[ROLLUP_MAX_TIERS];
} Floors;

extern Floors floors_of(const Rollup *rollup, const Datum *kept_since);

/* The finest tier that holds a time, or -1 if it has expired from all. */
extern int floors_base(const Floors *floors, int64 time);

#pragma GCC visibility pop

#endif
