/*
 * lookup.h
 *		Naming and finding the objects of a rollup in the catalog.
 */
#ifndef SKETCH_ROLLUP_LOOKUP_H
#define SKETCH_ROLLUP_LOOKUP_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* A qualified name for a new object, free among the relations and types of the schema. */
extern char *objects_choose_name(const char *rollup_name, const char *suffix, Oid schema);

/* The relation or the composite type that has such a name. */
extern Oid objects_find(const char *qualified_name);

/* The objects of a catalog that depend on a relation, or on one of its columns unless that is 0. */
extern List *objects_depending_on(Oid catalog, Oid relid, AttrNumber column);

/* The function of the rollup's name, whatever it is called today; or InvalidOid. */
extern Oid objects_function(const Rollup *rollup);

/* The owner of any function, or InvalidOid if it is gone. */
extern Oid objects_function_owner(Oid function);

#pragma GCC visibility pop

#endif
