/*
 * health.h
 *		Whether the triggers of a table are telling its rollup of every change.
 */
#ifndef SKETCH_ROLLUP_HEALTH_H
#define SKETCH_ROLLUP_HEALTH_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

/* These are find_problem() and check_refresh() of SourceKind. */
extern const char *table_find_problem(const Rollup *rollup, const RollupState *state);
extern int table_check_refresh(const Rollup *rollup, RefreshCause cause);

/* A migration may rename the source and give its name to a new table, which has no triggers. */
extern void table_warn_of_swapped_source(const Rollup *rollup, const RollupState *state);

#pragma GCC visibility pop

#endif
