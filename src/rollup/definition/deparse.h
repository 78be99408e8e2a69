/*
 * deparse.h
 *		From a parsed select list back to text.
 */
#ifndef SKETCH_ROLLUP_DEPARSE_H
#define SKETCH_ROLLUP_DEPARSE_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* A SourceColumn for each column of the table that a list of measures reads. */
extern List *measures_columns(const List *targets, Oid source);

/*
 * The select list again, as the current search_path needs it, or NULL if the targets are not
 * expressions of those columns.  It opens no table.
 */
extern char *measures_deparse(const List *targets, const List *columns);

#pragma GCC visibility pop

#endif
