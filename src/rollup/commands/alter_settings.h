/*
 * alter_settings.h
 *		Storing a changed setting without blocking a rollup's writers and readers.
 */
#ifndef SKETCH_ROLLUP_ALTER_SETTINGS_H
#define SKETCH_ROLLUP_ALTER_SETTINGS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * Stores the settings of a rollup whose objects and measures are unchanged.  The caller holds the
 * locks of refresh_lock().  Writers and readers are not blocked, unless the rollup is of format 1.
 */
extern void settings_store(const Rollup *rollup);

#pragma GCC visibility pop

#endif
