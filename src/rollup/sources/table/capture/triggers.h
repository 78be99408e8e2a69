/*
 * triggers.h
 *		The triggers that tie a source to a rollup.
 */
#ifndef SKETCH_ROLLUP_TRIGGERS_H
#define SKETCH_ROLLUP_TRIGGERS_H

#include "utils/relcache.h"
#include "utils/reltrigger.h"

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

extern void triggers_create(const SpiContext *spi);

/* Refuses a row trigger that has fired, unless it is the rollup's only one and sees every change.
 */
extern void triggers_check_row_trigger(const Rollup *rollup, Relation table, const Trigger *fired);

/* The row trigger on the source, of which each partition has a clone; or InvalidOid. */
extern Oid triggers_row_trigger(const Rollup *rollup);

/* Why the triggers could miss a change, or NULL.  It locks no table. */
extern char *triggers_problem(const Rollup *rollup);

/* The same, which also tells whether ordinary writes are going unseen. */
extern char *triggers_examine(const Rollup *rollup, bool *misses_rows);

#pragma GCC visibility pop

#endif
