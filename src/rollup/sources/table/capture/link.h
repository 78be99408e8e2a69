/*
 * link.h
 *		What a backend remembers of each trigger, so that a row costs no catalog lookup.
 */
#ifndef SKETCH_ROLLUP_LINK_H
#define SKETCH_ROLLUP_LINK_H

#include "commands/trigger.h"

#include "rollup/rows/delta.h"
#include "rollup/sources/target.h"

#pragma GCC visibility push(hidden)

/* A trigger, as of one call. */
typedef struct Link
{
	Target *target;
	const AttrNumber *columns; /* the table's numbers for the rollup's "columns" */
	const IdentityColumns *identity;
} Link;

/*
 * Checks that the trigger belongs where it is, and locks the queue.  The target is NULL if a
 * restore has yet to complete the definition.  The columns are good until SQL is run.
 */
extern Link link_open(const TriggerData *event);

#pragma GCC visibility pop

#endif
