/*
 * objects.h
 *		The DDL of a rollup.  docs/internals/rollup-internals.md shows each object whole.
 */
#ifndef SKETCH_ROLLUP_OBJECTS_H
#define SKETCH_ROLLUP_OBJECTS_H

#include "catalog/objectaddress.h"

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* Creates the relations, the type and the function of a new rollup, and fills in their OIDs. */
extern void objects_create(const SpiContext *spi, Rollup *rollup, Oid schema);

/* Whether the owner or the caller may create what objects_upgrade() adds. */
extern bool objects_can_upgrade(const Rollup *rollup);

/* Turns the relations of a locked rollup of format 1, with an empty queue, into those of 2. */
extern void objects_upgrade(Rollup *rollup);

/* Hands every object to a role, as the caller. */
extern void objects_give(const Rollup *rollup, Oid new_owner);

/*
 * An SPI context for DDL on a rollup that exists.  Parsing and altering can run the owner's code,
 * so it works as the owner, unless only the caller may create objects in the rollup's schema.
 */
extern SpiContext objects_begin(const Rollup *rollup);

/* Ends the SPI context that wrote a changed definition, and returns the rollup as it is stored now.
 */
extern Rollup *objects_finish(const SpiContext *spi);

/* Writes the views and the function of a rollup of format 2 anew, as they are written today. */
extern void objects_rewrite_views(Rollup *rollup);

#pragma GCC visibility pop

#endif
