/*
 * trial.h
 *		Trying a rollup's measures before any write depends on them.
 */
#ifndef SKETCH_ROLLUP_TRIAL_H
#define SKETCH_ROLLUP_TRIAL_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Raises an error if it finds that a function of the measures cannot run as a rollup runs it. */
extern void trial_run(const Rollup *rollup);

#pragma GCC visibility pop

#endif
