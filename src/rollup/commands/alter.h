/*
 * alter.h
 *		The settings of hc_alter_rollup that change what a rollup stores.
 *
 * Each takes a rollup of format 2 whose readers and writers are shut out and whose queue is empty.
 * A value may be NULL.
 */
#ifndef SKETCH_ROLLUP_ALTER_H
#define SKETCH_ROLLUP_ALTER_H

#include "catalog/dependency.h"

#include "rollup/definition/job.h"

#pragma GCC visibility push(hidden)

extern void alter_measures(const Rollup *before, const char *value);
extern void alter_template(const Rollup *before, const char *value);
extern void alter_tiers(const Rollup *before, const char *value);
extern void alter_source(const Rollup *before, const char *value);

/*
 * Stores the settings of a rollup whose objects and measures are unchanged.  The caller holds the
 * locks of refresh_lock().  Writers and readers are not blocked, unless the rollup is of format 1.
 */
extern void settings_store(const Rollup *rollup);

/* Ends the job that wrote a changed definition, and returns the rollup as it is stored now. */
extern Rollup *alter_finish(const RollupJob *job);

/* Takes every lock that dropping a rollup's triggers needs, and returns the rollup as it is then.
 */
extern Rollup *drop_lock(const Rollup *rollup);

extern void drop_add_triggers(const Rollup *rollup, ObjectAddresses *objects);

#pragma GCC visibility pop

#endif
