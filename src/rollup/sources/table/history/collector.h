/*
 * collector.h
 *		Collecting all that a refresh of a table's rollup must look at, as one sorted stream of
 * deltas.
 *
 * The queue has the rows that triggers saw, and that is all that an ordinary refresh needs.  The
 * source itself is read in three cases: a partition is new to the rollup and did not come empty;
 * rows have left an entry, which must then be rebuilt; or rows arrive where others have gone, so
 * that the bucket must be compared with the source.
 *
 * Rows that are read from the source become deltas too, and all deltas are sorted by entry.  Each
 * entry can then be decided by itself, with little memory, however large the backlog is.
 */
#ifndef SKETCH_ROLLUP_COLLECTOR_H
#define SKETCH_ROLLUP_COLLECTOR_H

#include "rollup/sources/table/history/bounds.h"
#include "rollup/sources/table/history/versions.h"
#include "rollup/rows/sorter.h"
#include "rollup/merge/refresh_context.h"
#include "rollup/sources/table/history/succession.h"

#pragma GCC visibility push(hidden)

/* A partition version's rows in one bucket of its base tier, as a key for a hash table. */
typedef struct VersionBucket
{
	int64 version;
	int64 start;
} VersionBucket;

typedef struct Collector
{
	/* The caller sets these. */
	const SpiContext *spi;
	EntryTable *store;
	EntryTable *queue;
	PartitionVersions *versions;
	Floors floors;
	Period rebuilt; /* whole buckets that are to equal the source, history or not */
	bool is_strict; /* a row that the rollup cannot take is an error */
	bool saw_crash; /* unlogged partitions have been emptied */
	bool settles;	/* on_reload is to decide the reloads that are in doubt */

	Sorter *sorter;
	int64 changes;	  /* that were waiting */
	Period queued;	  /* of the new rows among those */
	int health_flags; /* those that belong to no entry */
	int64 failed;	  /* rows left out */

	/* Times of which the stream has all the source's rows, and a delta for each stored entry. */
	Scope *whole;

	/* Entries with rows that left.  The stream has all the source's rows of these too. */
	Scope *changed;

	HTAB *arrivals; /* where each partition version has new rows */
	HTAB *replaced; /* history that on_reload says to drop */
} Collector;

/* A collector for a refresh of a table's rollup, with nothing to rebuild. */
extern Collector collector_for(const RefreshContext *refresh);

/* Fills in the collector, and leaves the deltas sorted. */
extern void collector_run(Collector *collector);

/* The same with all the rows of some whole buckets, for work that changes no history. */
extern void collector_run_all(Collector *collector, Period period);

extern HTAB *version_buckets_create(void);
extern void version_buckets_add(HTAB *set, int32 version, int64 start);
extern bool version_buckets_have(HTAB *set, int32 version, int64 start);

#pragma GCC visibility pop

#endif
