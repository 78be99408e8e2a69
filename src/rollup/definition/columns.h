/*
 * columns.h
 *		Checking the columns and the settings that a user names for a rollup.
 */
#ifndef SKETCH_ROLLUP_COLUMNS_H
#define SKETCH_ROLLUP_COLUMNS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* These take a name to the letter, or failing that as SQL would read it, in the rollup's source. */
extern void columns_set_time(Rollup *rollup, const char *name);
extern void columns_add_group(Rollup *rollup, const char *name);

/* "weight" may be NULL. */
extern void columns_set_key(Rollup *rollup, const char *key, const char *weight);

/* These set the targets and the columns, and complete the rollup. */
extern void columns_measure_key(Rollup *rollup);
extern void columns_set_measures(Rollup *rollup, const char *measures);

/* Every SourceColumn that a rollup reads, once. */
extern List *columns_needed(const Rollup *rollup);

/* The default template if "template" is 0.  Refuses a sketch that is not empty. */
extern Datum template_or_default(Datum template);

/* NULL stands for ON_RELOAD_UNSET. */
extern OnReload on_reload_parse(const char *name);
extern const char *on_reload_name(OnReload on_reload);

#pragma GCC visibility pop

#endif
