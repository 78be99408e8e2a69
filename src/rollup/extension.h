/*
 * extension.h
 *		The extension's own objects, in whichever schema it was installed.
 */
#ifndef SKETCH_ROLLUP_EXTENSION_H
#define SKETCH_ROLLUP_EXTENSION_H

#include "nodes/pg_list.h"

#pragma GCC visibility push(hidden)

extern Oid extension_sketch_type(void);

/* The schema's name, quoted for SQL. */
extern const char *extension_schema(void);

/* The extension's function that a call with these types reaches; an error if it is another's. */
extern Oid extension_function(const char *name, int nargs, const Oid *types);

#pragma GCC visibility pop

#endif
