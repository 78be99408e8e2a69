/*
 * drop.h
 *		hc_drop_rollup.
 */
#ifndef SKETCH_ROLLUP_DROP_H
#define SKETCH_ROLLUP_DROP_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Takes every lock that dropping a rollup's triggers needs, and returns the rollup as it is then.
 */
extern Rollup *drop_lock(const Rollup *rollup);

#pragma GCC visibility pop

#endif
