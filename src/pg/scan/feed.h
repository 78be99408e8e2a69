/*
 * feed.h
 *		Advancing the aggregates of an Agg node by a page of rows.
 *
 * An Agg node without GROUP BY has one state for each aggregate.  It sets them up when it gets its
 * first row, and from then on only advances them until its input ends.  So once a scan below it
 * has returned one row, the scan can advance the states by the other rows itself, and return no
 * more.  The Agg node still does all the rest: permissions, final functions, HAVING and partial
 * results.  Transition functions are called through its own call frames, and see no difference.
 *
 * The aggregates take a page in turn, each with the rows in their order, so every state comes out
 * as it would have.  Any transition function can be called for each row.  Two kinds need no call:
 * count() adds the number of rows, and those of key_rows.h take the keys as an array.
 */
#ifndef SKETCH_PG_SCAN_FEED_H
#define SKETCH_PG_SCAN_FEED_H

#include "nodes/execnodes.h"

#include "pg/scan/page_rows.h"

typedef struct Feed Feed;

#pragma GCC visibility push(hidden)

/*
 * The rows of "scan" must reach "node" with their columns unchanged.  Returns NULL if the node
 * has to get them one by one.
 */
extern Feed *feed_create(AggState *node, ScanState *scan);

/* Advances the aggregates by the selected rows, all of whose columns must have been read. */
extern void feed_page(Feed *feed, PageRows *page);

extern void feed_rescan(Feed *feed);

#pragma GCC visibility pop

#endif
