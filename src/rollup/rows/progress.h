/*
 * progress.h
 *		Notices from a long scan of the source, which first reads and sorts, and then sketches.
 */
#ifndef SKETCH_ROLLUP_PROGRESS_H
#define SKETCH_ROLLUP_PROGRESS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

typedef enum ProgressPhase
{
	PROGRESS_READ,
	PROGRESS_SKETCHED,
} ProgressPhase;

extern void progress_begin(const Rollup *rollup);
extern void progress_count(ProgressPhase phase, int64 rows);

#pragma GCC visibility pop

#endif
