/*
 * query.h
 *		The text of the query that groups a source's rows into entries.
 */
#ifndef SKETCH_ROLLUP_POLLED_QUERY_H
#define SKETCH_ROLLUP_POLLED_QUERY_H

#include "rollup/rows/scope.h"

#pragma GCC visibility push(hidden)

/*
 * The query for the entries of a tier within a period of whole buckets.  Its columns are the
 * groups, the bucket, the number of rows and the measures.  An entry may come as several rows, one
 * for each shard.  It must be written and parsed within one SPI context.
 */
extern char *query_for_entries(const Rollup *rollup, int tier, Period period);

/* A query that returns a row if the source has any within a period. */
extern char *query_for_any_row(const Rollup *rollup, Period period);

/* A condition that a column of the time's type is within a period of whole buckets. */
extern char *query_time_condition(const Rollup *rollup, const char *column, Period period);

#pragma GCC visibility pop

#endif
