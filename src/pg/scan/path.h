/*
 * path.h
 *		The batch scan in the planner.
 *
 * The usual way to offer a scan is set_rel_pathlist_hook.  But without preloading, the library is
 * not there yet when that hook is called for a connection's first query.  The planner first calls
 * a function of ours when it costs the aggregates, and by then the scans have been planned.
 *
 * So we work on the finished paths for the aggregation.  Each is copied with a batch scan in the
 * place of every scan that costs more than one would, and the saving is taken off the nodes above.
 * The copy competes with the original.  Pruning, parallel plans and partitionwise aggregation thus
 * come from the planner, and one partition can keep its index scan while the next is read whole.
 */
#ifndef SKETCH_PG_SCAN_PATH_H
#define SKETCH_PG_SCAN_PATH_H

#pragma GCC visibility push(hidden)

/* Defines sketch.enable_batch_scan, and installs the hooks of the planner and the executor. */
extern void batch_scan_init(void);

#pragma GCC visibility pop

#endif
