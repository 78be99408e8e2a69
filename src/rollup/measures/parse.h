/*
 * parse.h
 *		From the text that a user gives to a parsed select list, or to a template.
 */
#ifndef SKETCH_ROLLUP_PARSE_H
#define SKETCH_ROLLUP_PARSE_H

#include "rollup/measures/measures.h"

#pragma GCC visibility push(hidden)

/*
 * Parses a user's select list over a table, by the caller's search_path, and returns a List of
 * TargetEntry, each an Aggref.  Raises an error for whatever a rollup cannot keep.
 */
extern List *measures_parse(const char *text, Oid source, Oid owner);

/* A template from its text form, or from a call such as "heavycache(512)". */
extern Datum template_parse(const char *text);

#pragma GCC visibility pop

#endif
