/*
 * queries.h
 *		The SQL of a rollup's view, of the view of its tiers, and of its function.
 */
#ifndef SKETCH_ROLLUP_QUERIES_H
#define SKETCH_ROLLUP_QUERIES_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

typedef struct ReadQueries
{
	char *(*view)(const Rollup *rollup);
	char *(*tiers_view)(const Rollup *rollup);

	/* The function's query, which has "columns" after the bucket's edges, each after a comma. */
	char *(*function)(const Rollup *rollup, const char *columns);

	/* One of those columns.  The groups are t.group_1 and so on. */
	char *(*function_measure)(const Rollup *rollup, int measure);
} ReadQueries;

/* What release 1.1.0 wrote.  Until ALTER EXTENSION UPDATE, its catalog supports nothing else. */
extern const ReadQueries earlier_queries;

/* The best that the catalog supports. */
extern const ReadQueries *queries_supported(void);

/* Whether a rollup of format 2 has the earlier queries, though the catalog supports the present. */
extern bool queries_are_outdated(const Rollup *rollup);

/* Pieces that both sets use: constants for a relation, the zone and the origin, and COLLATE. */
extern char *queries_link(const Rollup *rollup, RollupRelation which);
extern char *queries_clock(const Rollup *rollup);
extern const char *queries_collate(const RollupMeasure *measure);

#pragma GCC visibility pop

#endif
