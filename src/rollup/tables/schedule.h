/*
 * schedule.h
 *		Starting a background worker when a rollup is due for a refresh.
 */
#ifndef SKETCH_ROLLUP_SCHEDULE_H
#define SKETCH_ROLLUP_SCHEDULE_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* The setting sketch.auto_refresh. */
extern bool schedule_is_enabled;

extern void schedule_init(void);

/*
 * Notes that this transaction reads or writes a rollup.  If a refresh is due when it commits, a
 * worker is started.  This is cheap enough to call for each statement, and waits for nothing.
 */
extern void schedule_note_use(const Rollup *rollup);

/* The same at once.  Returns whether a worker was started. */
extern bool schedule_start_if_due(const Rollup *rollup);

/* The rollup's refresh_every in microseconds, or 0 if it has none. */
extern int64 schedule_period(const Rollup *rollup);

/* Notes a refresh.  If the transaction commits, that puts off the next one and clears last_error.
 */
extern void schedule_note_refresh(const Rollup *rollup);

#pragma GCC visibility pop

#endif
