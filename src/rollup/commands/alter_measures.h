/*
 * alter_measures.h
 *		Changing the measures, the template or the tiers of a rollup.
 */
#ifndef SKETCH_ROLLUP_ALTER_MEASURES_H
#define SKETCH_ROLLUP_ALTER_MEASURES_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

extern void alter_measures(const Rollup *before, const char *value);
extern void alter_template(const Rollup *before, const char *value);
extern void alter_tiers(const Rollup *before, const char *value);

#pragma GCC visibility pop

#endif
