/*
 * refresh.h
 *		Refreshing a rollup, whatever its kind of source.
 */
#ifndef SKETCH_ROLLUP_REFRESH_H
#define SKETCH_ROLLUP_REFRESH_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

/*
 * Refreshes a rollup of format 2 that the caller has locked, and returns the number of changes that
 * were waiting.
 */
extern int64 refresh_run(const Rollup *rollup, RefreshCause cause, Period rebuilt);

/* The first refresh, of a rollup of either format that was made in this transaction. */
extern void refresh_new(const Rollup *rollup, bool backfill);

/* All of hc_refresh_rollup once the rollup is found, for either format.  It takes the locks. */
extern int64 refresh_as_asked(const Rollup *found, bool rebuilds, TimestampTz since,
							  TimestampTz until);

/* The times that a user means by "since" and "until". */
extern Period refresh_period(const Rollup *rollup, TimestampTz since, TimestampTz until);

#pragma GCC visibility pop

#endif
