/*
 * alter_source.h
 *		Pointing a rollup at another table, at the same one again, or at none.
 */
#ifndef SKETCH_ROLLUP_ALTER_SOURCE_H
#define SKETCH_ROLLUP_ALTER_SOURCE_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

extern void alter_source(const Rollup *before, const char *value);

#pragma GCC visibility pop

#endif
