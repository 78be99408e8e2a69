/*
 * busy.h
 *		Telling without a lookup that an entry is just one row of the store.
 */
#ifndef SKETCH_ROLLUP_BUSY_H
#define SKETCH_ROLLUP_BUSY_H

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/*
 * False only if an entry has neither deltas nor any segment but its segment 0.  After true, the
 * caller is expected to look the entry up.
 */
extern bool busy_may_include(EntryReader *reader, int tier, const EntryKey *key);

/* True only if the queue has nothing for this reader.  After false, the same is expected. */
extern bool busy_queue_is_empty(EntryReader *reader);

#pragma GCC visibility pop

#endif
