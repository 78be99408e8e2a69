/*
 * find.h
 *		Finding a rollup by its name, its view or its definition.
 */
#ifndef SKETCH_ROLLUP_FIND_H
#define SKETCH_ROLLUP_FIND_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* rollup_try_load() and rollup_complete(), with an error for what is no definition. */
extern Rollup *rollup_load(Oid definition);

/* The definition that a view refers to, and that names the view in turn; or InvalidOid. */
extern Oid rollup_definition_of(Oid view);

/* The rollup that a user names, which must pass owner_check_caller(). */
extern Rollup *rollup_find_owned(const text *name, bool missing_ok);

/* The rollup that a user names, who must have SELECT on its view.  It takes no lock. */
extern Rollup *rollup_find_readable(const text *name);

/* Parses a name as SQL does; what is no valid name in SQL is taken to the letter. */
extern RangeVar *rollup_parse_name(const text *name);

#pragma GCC visibility pop

#endif
