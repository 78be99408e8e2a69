/*
 * sql.h
 *		Writing the SQL that builds and maintains a rollup.
 *
 * A statement is one pattern, followed by a BIND() for each name that it has in braces, which gives
 * the SQL to put there:
 *
 *		sql_expand(rollup, "DELETE FROM {store} WHERE bucket < {oldest}", BIND("oldest", literal))
 *
 * These names need none:
 *
 * {ext}		the extension's schema
 * {view} {store} {queue} {state} {definition} {tenures} {canary} {tiers} {source}
 * {entry}		bucket, group_1, group_2...
 * {groups}		group_1, group_2, ... with a comma after each, to put before another column
 * {template}	the rollup's template
 */
#ifndef SKETCH_ROLLUP_SQL_H
#define SKETCH_ROLLUP_SQL_H

#include "nodes/pg_list.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

#define BIND(name, sql) (name), (sql)

/* A pattern, its pairs of a name and SQL, and NULL. */
#define SQL_STATEMENT(...) ((const char *const[]){__VA_ARGS__, NULL})

#define sql_expand(rollup, ...) sql_expand_statement(rollup, SQL_STATEMENT(__VA_ARGS__))
extern char *sql_expand_statement(const Rollup *rollup, const char *const *statement);

/* A name for messages, with its schema only if the search_path needs that. */
extern char *sql_visible_name(Oid relid);

extern char *sql_relation(Oid relid);
extern char *sql_type(Oid type, int32 typmod);

/* "name type", and a COLLATE clause if the type's own collation is another. */
extern char *sql_column(const char *name, Oid type, int32 typmod, Oid collation);

/* 'value'::type, to be written and read within one SPI context.  A NULL interval gives NULL. */
extern char *sql_literal(Oid type, Datum value);
extern char *sql_interval(const Interval *value);
extern char *sql_integer(int64 value);
extern char *sql_oid_array(const List *oids);

/* The columns group_1 and measure_1 of the store and the queue are number 0. */
extern char *sql_group_name(int group);
extern char *sql_measure_name(int measure);

#pragma GCC visibility pop

#endif
