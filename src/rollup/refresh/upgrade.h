/*
 * upgrade.h
 *		Moving a rollup from format 1 to format 2.
 */
#ifndef SKETCH_ROLLUP_UPGRADE_H
#define SKETCH_ROLLUP_UPGRADE_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Moves a locked rollup to format 2 if it is not there yet; an error under the catalog of 1.0.0. */
extern Rollup *refresh_upgrade(Rollup *rollup);

/* The same for a rollup of format 1, if that can be done without a long wait.  It never fails. */
extern void refresh_try_upgrade(Rollup *rollup);

#pragma GCC visibility pop

#endif
