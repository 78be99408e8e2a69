/*
 * matching.h
 *		Recognizing rows that an entry has counted when they come back.
 *
 * There are three ways, from the cheapest and most exact to the most general.  The first two tell
 * which of the new rows need not be added, so they work even in an entry that cannot be rebuilt.
 */
#ifndef SKETCH_ROLLUP_MATCHING_H
#define SKETCH_ROLLUP_MATCHING_H

#include "rollup/history/books.h"

#pragma GCC visibility push(hidden)

/*
 * "brought" has the rows that came with each new partition, unseen by any trigger.  Those that are
 * the rows of some history become that partition's share, and leave "brought".
 */
extern void match_brought(Books *books, Shares *brought);

/* Joined chunks that are the rows of some history are no longer taken. */
extern void match_chunks(Books *books);

/* History whose rows are found among the source's becomes stale.  Returns whether any did. */
extern bool match_rows(Books *books);

#pragma GCC visibility pop

#endif
