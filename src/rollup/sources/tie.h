/*
 * tie.h
 *		The triggers that tie a source to a rollup.  Each kind of source has its own function.
 */
#ifndef SKETCH_ROLLUP_TIE_H
#define SKETCH_ROLLUP_TIE_H

#include "catalog/dependency.h"
#include "utils/reltrigger.h"

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

typedef struct TriggerKind
{
	const char *label;
	const char *events;
	const char *level;
} TriggerKind;

/* Checks that the user owns a table, locks it, and returns its owner. */
extern Oid tie_open_source(Oid source);

/* Creates a trigger that always fires, and calls the extension's function of that name. */
extern void tie_create(const SpiContext *spi, const TriggerKind *kind, const char *function);

/* The definition that a trigger serves.  If there is none: InvalidOid, or an error. */
extern Oid tie_definition(const Trigger *trigger);
extern Oid tie_require_definition(const Trigger *trigger);

/*
 * A Form_pg_trigger for each of the rollup's triggers on one table.  They come from the catalog,
 * because opening the table would wait for whoever is truncating or altering it.
 */
extern List *ties_on(const Rollup *rollup, Oid relid, Oid function);

/* These two do the work of list_objects() and lock_mode() in source.h. */
extern void ties_list(const Rollup *rollup, Oid function, ObjectAddresses *objects);
extern LOCKMODE tie_lock_mode(const Rollup *rollup, LOCKMODE wanted, Oid function);

#pragma GCC visibility pop

#endif
