/*
 * store.h
 *		The ways in which a refresh changes the store.  Each leaves the view's answers right.
 */
#ifndef SKETCH_ROLLUP_STORE_H
#define SKETCH_ROLLUP_STORE_H

#include "rollup/job.h"

#pragma GCC visibility push(hidden)

/* The end of an INSERT into the store, aliased "s", that adds to the cells already there. */
#define STORE_ADD_ON_CONFLICT                                                                      \
	" ON CONFLICT ({cell}) DO UPDATE SET sketch = {ext}.hc_union(s.sketch, excluded.sketch),"      \
	" row_count = s.row_count + excluded.row_count, digest = s.digest + excluded.digest"

/*
 * In each of these, "counted" is a condition on r.relation that leaves out partitions attached
 * since the job's snapshot: the next refresh will count those.
 */

/* Replaces the buckets from the one that holds "from" to the one that holds "to". */
extern void store_rebuild_times(const RollupJob *job, const char *counted, Datum from, Datum to);

/* Rebuilds the cells that have changed, except those that have lost rows; these stay queued. */
extern void store_rebuild_changed(const RollupJob *job, const char *counted);

/* Adds the queue's new rows to the store, and empties it. */
extern void store_fold_queue(const RollupJob *job);

/* Drops the buckets past retention. */
extern void store_expire(const RollupJob *job);

#pragma GCC visibility pop

#endif
