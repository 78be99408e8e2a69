/*
 * extension.h
 *		The extension's own objects, in whichever schema it was installed.
 */
#ifndef SKETCH_PG_EXTENSION_H
#define SKETCH_PG_EXTENSION_H

#include "nodes/pg_list.h"

#pragma GCC visibility push(hidden)

extern Oid extension_sketch_type(void);

/* hc_rollup_capture, the function of a rollup's triggers. */
extern Oid extension_capture_function(void);

/* hc_stream_flush, the same on a stream. */
extern Oid extension_stream_function(void);

/* The library may be newer than the catalog, until ALTER EXTENSION UPDATE is run. */
extern bool extension_has_function(const char *name);

/* False under the catalog of 1.0.0, which lacks the functions that format 2 calls. */
extern bool extension_is_updated(void);

/* Whether a function is a member of some other extension, which need not be installed. */
extern bool function_is_of_extension(Oid function, const char *extension);

/* The schema's name, quoted for SQL. */
extern const char *extension_schema(void);

/*
 * Raises an error if parsed SQL calls a function that is neither built in nor the extension's.  A
 * qualified name is not enough for a polymorphic function: whoever may create objects in the
 * extension's schema could add a closer match, and have it run as a rollup's owner.
 */
extern void extension_check_calls(Node *queries);

#pragma GCC visibility pop

#endif
