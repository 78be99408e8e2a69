/*
 * names.h
 *		What users call a rollup and its columns.
 */
#ifndef SKETCH_ROLLUP_NAMES_H
#define SKETCH_ROLLUP_NAMES_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* What users call a rollup and its columns, which ALTER can have changed since it was made. */
typedef struct ViewNames
{
	Oid schema;
	const char *view;
	List *columns;	  /* of the view: the bucket, the groups and the measures */
	Oid function_oid; /* if it exists already */
	Oid function_schema;
	const char *function; /* NULL for none */
} ViewNames;

/* The names for a new rollup.  Raises an error for one that is taken, or does without the function.
 */
extern ViewNames views_choose_names(const Rollup *rollup, Oid schema);

/* The names in use, but with those of the measures from "first_new" on taken from the rollup. */
extern ViewNames views_current_names(const Rollup *rollup, int first_new);

/* Gives a rollup that lacks it the function of its name, if that can be done. */
extern void views_name_function(const Rollup *rollup, ViewNames *names);

#pragma GCC visibility pop

#endif
