/*
 * reshape.h
 *		Changing the columns of a rollup under the views that users have built on it.
 */
#ifndef SKETCH_ROLLUP_RESHAPE_H
#define SKETCH_ROLLUP_RESHAPE_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* Brings the tables and views from one definition to the SPI context's, with "origins" as above. */
extern void reshape_rollup(const SpiContext *spi, Rollup *rollup, const Rollup *before,
						   const int *origins);

#pragma GCC visibility pop

#endif
