/*
 * objects.h
 *		The DDL of a rollup's relations, which rollup.h describes.
 */
#ifndef SKETCH_ROLLUP_OBJECTS_H
#define SKETCH_ROLLUP_OBJECTS_H

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

/* Creates the relations and triggers, gives them to the owner, and fills in "parts". */
extern void objects_create(Rollup *rollup, Oid schema);

/* Stores changed settings. */
extern void objects_redefine(const Rollup *rollup);

extern void objects_give(const Rollup *rollup, Oid new_owner);

#pragma GCC visibility pop

#endif
