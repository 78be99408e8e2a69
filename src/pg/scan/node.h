/*
 * node.h
 *		The batch scan in the executor.
 *
 * The node takes the place of a Seq Scan.  It reads and filters a page of rows at a time, and can
 * then return them one by one, as any scan does.  But where they would go straight to an Agg node
 * without GROUP BY, it returns only the first, and gives the others to the aggregates itself:
 *
 *		Aggregate						gets one row from each scan, and finishes the states
 *		  Append						prunes partitions as ever
 *			Custom Scan (BatchScan)		advances the states by its other rows; see feed.h
 *			Index Scan					returns all its rows
 *
 * A node is not told its parent, so a hook joins each scan to its Agg node once the executor has
 * started.  A scan that the hook does not reach is slower, and no less right.
 */
#ifndef SKETCH_PG_SCAN_NODE_H
#define SKETCH_PG_SCAN_NODE_H

#include "nodes/extensible.h"

#define BATCH_SCAN_NAME "BatchScan"

#pragma GCC visibility push(hidden)

extern const CustomScanMethods batch_scan_methods;

extern void batch_scan_init_executor(void);

#pragma GCC visibility pop

#endif
