/*
 * upgrade.h
 *		Bringing a rollup of an earlier release up to date.
 */
#ifndef SKETCH_ROLLUP_UPGRADE_H
#define SKETCH_ROLLUP_UPGRADE_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Moves a locked rollup to format 2 if it is not there yet; an error under the catalog of 1.0.0. */
extern Rollup *refresh_upgrade(Rollup *rollup);

/*
 * The same, or the views of today for a rollup of release 1.1.0, if that can be done without a long
 * wait.  It never fails, and may leave "rollup" changed.
 */
extern void refresh_try_upgrade(Rollup *rollup);

#pragma GCC visibility pop

#endif
