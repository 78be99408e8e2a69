/*
 * template.h
 *		The check that all rows of a group give the same template.
 */
#ifndef SKETCH_PG_TEMPLATE_H
#define SKETCH_PG_TEMPLATE_H

#include "core/accumulate/accumulator.h"

#pragma GCC visibility push(hidden)

/* Raises an error unless "settings" are those of the accumulator. */
extern void check_same_template(const Accumulator *accumulator, const Settings *settings);

#pragma GCC visibility pop

#endif
