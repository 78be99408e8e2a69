/*
 * definition.h
 *		Writing the view that holds a rollup's settings and measures.  load.c reads it back.
 */
#ifndef SKETCH_ROLLUP_DEFINITION_H
#define SKETCH_ROLLUP_DEFINITION_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* Creates the definition in that schema, or replaces its query. */
extern void definition_write(const SpiContext *spi, Rollup *rollup, Oid schema);

/* The select list of the definition's subquery "settings".  It is to be parsed within an SPI
 * context. */
extern char *definition_settings(const Rollup *rollup);

/* A NULL for each column of a view from number "first" on, to continue or to be a select list. */
extern char *definition_null_columns(Oid view, int first);

/* A COLLATE clause if the type's own collation is another, and a NULL with that clause. */
extern char *sql_collate(Oid type, Oid collation);
extern char *sql_null(Oid type, int32 typmod, Oid collation);

#pragma GCC visibility pop

#endif
