/*
 * views.h
 *		The view of a rollup, and the view of all its tiers that its function reads.
 */
#ifndef SKETCH_ROLLUP_VIEWS_H
#define SKETCH_ROLLUP_VIEWS_H

#include "rollup/definition/spi_context.h"
#include "rollup/schema/names.h"

#pragma GCC visibility push(hidden)

/*
 * Creates those of the view, the view of the tiers, the row type and the function that the rollup
 * lacks, and replaces the others; a view can only gain columns at its end.  Then writes the
 * definition, which names them.
 */
extern void views_write(const SpiContext *spi, Rollup *rollup, const ViewNames *names);

/* Frees a view's name for its successor. */
extern void views_move_aside(const SpiContext *spi, Oid view);

/* A view's options as a WITH clause, which CREATE OR REPLACE VIEW would otherwise reset. */
extern const char *views_options(const SpiContext *spi, Oid view);

#pragma GCC visibility pop

#endif
