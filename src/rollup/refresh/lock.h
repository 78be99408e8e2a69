/*
 * lock.h
 *		Taking the locks of a refresh.
 */
#ifndef SKETCH_ROLLUP_LOCK_H
#define SKETCH_ROLLUP_LOCK_H

#include "storage/lockdefs.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * Keeps other refreshes out, locks the source and its partitions in that mode, and returns the
 * rollup as it is then.  It never waits for one of these locks while it holds another.
 */
extern Rollup *refresh_lock(const Rollup *rollup, LOCKMODE source_mode);

#pragma GCC visibility pop

#endif
