/*
 * function.h
 *		The function of a rollup's name, and the type of its rows.
 */
#ifndef SKETCH_ROLLUP_FUNCTION_H
#define SKETCH_ROLLUP_FUNCTION_H

#include "rollup/definition/spi_context.h"
#include "rollup/schema/names.h"

#pragma GCC visibility push(hidden)

/*
 * Renames the function's columns as ALTER VIEW has renamed those of the view, which must not have
 * been given other columns yet.  It does nothing for a view that is new, and so has none.
 */
extern void function_follow_renames(const SpiContext *spi, const Rollup *rollup, Oid function);

/* The part of views_write() that follows the two views. */
extern void function_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names);

#pragma GCC visibility pop

#endif
