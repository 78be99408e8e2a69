/*
 * sql.h
 *		Writing the SQL that builds and maintains a rollup.
 *
 * A statement is a pattern with these placeholders, each replaced by properly quoted SQL:
 *
 * {}			the next of the further arguments, a string of SQL
 * {ext}		the extension's schema
 * {view} {store} {queue} {state} {definition}
 * {cell}		bucket, group_1, ...; {cell:a} is a.bucket, a.group_1, ...
 * {same:a:b}	a and b are the same cell, NULL groups included
 * {template}	the rollup's template
 * {sketch}		the aggregate that sketches the columns key and weight
 * {hash}		a row's part in a digest, from the columns at, key and weight
 * {rows}		the source's rows that count: relation, at, key, weight and the cell;
 *				{rows:} reads the next argument instead of the definition
 */
#ifndef SKETCH_ROLLUP_SQL_H
#define SKETCH_ROLLUP_SQL_H

#include "nodes/pg_list.h"

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

extern char *sql_expand(const Rollup *rollup, const char *pattern, ...);
extern char *sql_expand_va(const Rollup *rollup, const char *pattern, va_list arguments);

extern char *sql_relation(Oid relid);
extern char *sql_type(Oid type, int32 typmod);

/* 'value'::type, to be written and read within one job.  A NULL interval gives NULL. */
extern char *sql_literal(Oid type, Datum value);
extern char *sql_interval(const Interval *value);
extern char *sql_oid_array(const List *oids);

/* The definition's name for an input: at, key, weight, group_1... */
extern char *sql_input_name(int input);

/* The same inputs read from a table, as a select list. */
extern char *sql_input_list(const Rollup *rollup);

#pragma GCC visibility pop

#endif
