/*
 * feeds.h
 *		Which rollups a stream feeds.
 */
#ifndef SKETCH_ROLLUP_STREAM_FEEDS_H
#define SKETCH_ROLLUP_STREAM_FEEDS_H

#include "utils/relcache.h"

#include "rollup/sources/target.h"

#pragma GCC visibility push(hidden)

typedef struct Feeds
{
	List *targets; /* never empty */

	/* Whether hc_stream_flush() will end each statement, before any trigger of the user's. */
	bool is_flushed;
} Feeds;

/*
 * Locks the queues, and refuses a stream that has no rollup.  The list is good until the next call,
 * and its targets until the transaction ends.
 */
extern Feeds feeds_open(Relation stream);

#pragma GCC visibility pop

#endif
