/*
 * function.h
 *		The function of a rollup's name, and the type of its rows.
 */
#ifndef SKETCH_ROLLUP_FUNCTION_H
#define SKETCH_ROLLUP_FUNCTION_H

#include "rollup/definition/spi_context.h"
#include "rollup/schema/names.h"

#pragma GCC visibility push(hidden)

/* The part of views_write() that follows the two views. */
extern void function_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names);

#pragma GCC visibility pop

#endif
