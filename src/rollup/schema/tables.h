/*
 * tables.h
 *		The tables of a rollup.
 */
#ifndef SKETCH_ROLLUP_TABLES_H
#define SKETCH_ROLLUP_TABLES_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

extern void tables_create(const SpiContext *spi, Rollup *rollup, Oid schema);

/* Give the tables of format 1 what they lack, and then, once no view uses them, drop the rest. */
extern void tables_extend(const SpiContext *spi, Rollup *rollup, Oid schema);
extern void tables_trim(const SpiContext *spi);

#define NO_ORIGIN (-1)

/*
 * Brings the columns of the store and the queue from one definition to the SPI context's.  Measure
 * m keeps the values of the earlier measure origins[m], or starts as NULL if that is NO_ORIGIN.
 */
extern void tables_reshape(const SpiContext *spi, const Rollup *before, const int *origins);

#pragma GCC visibility pop

#endif
