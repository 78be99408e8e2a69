/*
 * progress.h
 *		Notices from a long backfill, which is one statement: it reads and sorts, then sketches.
 */
#ifndef SKETCH_ROLLUP_PROGRESS_H
#define SKETCH_ROLLUP_PROGRESS_H

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

/* Conditions for a pattern of sql.h that count a row, and are always true. */
#define PROGRESS_READ "{ext}.hc_rollup_progress(false)"
#define PROGRESS_SKETCHED "{ext}.hc_rollup_progress(true)"

extern void progress_begin(const Rollup *rollup);

#pragma GCC visibility pop

#endif
