/*
 * scope.h
 *		Conditions that confine a scan to the neighbourhood of some entries.
 *
 * A join with the entries would select the same rows, but only constants let the planner prune
 * partitions and weigh an index against reading the table once.
 */
#ifndef SKETCH_ROLLUP_SCOPE_H
#define SKETCH_ROLLUP_SCOPE_H

#include "rollup/rows/layout.h"

#pragma GCC visibility push(hidden)

/* The seconds from "first" to "last".  It is empty if they are the wrong way round. */
typedef struct Period
{
	int64 first;
	int64 last;
} Period;

#define NO_PERIOD ((Period){PG_INT64_MAX, PG_INT64_MIN})
#define ALL_TIME ((Period){PG_INT64_MIN, PG_INT64_MAX})

static inline bool
periods_overlap(Period a, Period b)
{
	return Max(a.first, b.first) <= Min(a.last, b.last);
}

static inline Period
periods_joined(Period a, Period b)
{
	return (Period){Min(a.first, b.first), Max(a.last, b.last)};
}

/* Some whole buckets, of some groups or of all.  It grows in the context that it was made in. */
typedef struct Scope Scope;

extern Scope *scope_create(const Layout *layout);
extern void scope_add_period(Scope *scope, Period period);
extern void scope_add_entry(Scope *scope, int tier, const EntryKey *key);

extern bool scope_is_empty(const Scope *scope);
extern bool scope_has_time(Scope *scope, int64 time);
extern bool scope_has_all_time(Scope *scope);

/* A condition on the source that selects at least the rows in scope. */
extern char *scope_in_source(Scope *scope);

/* The same for the store, which ignores the groups. */
extern char *scope_in_store(Scope *scope);

/* Widens a period to whole buckets of the base tiers, and cuts off what has expired. */
extern Period floors_whole_buckets(const Rollup *rollup, const Floors *floors, Period period);

#pragma GCC visibility pop

#endif
