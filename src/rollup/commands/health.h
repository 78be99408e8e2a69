/*
 * health.h
 *		What hc_rollups says of a rollup whose objects are in order.
 */
#ifndef SKETCH_ROLLUP_HEALTH_H
#define SKETCH_ROLLUP_HEALTH_H

#include "rollup/tables/state.h"

#pragma GCC visibility push(hidden)

/* What a rollup's queue holds. */
typedef struct Waiting
{
	int64 changes; /* as rows_waiting counts them */
	int64 rows;	   /* of the queue */
} Waiting;

/* The queue must have been checked, and so locked. */
extern Waiting health_count_waiting(const Rollup *rollup);

/* "ok", or what is wrong.  If a background refresh is due, it starts one. */
extern const char *health_describe(const Rollup *rollup, const RollupState *state, Waiting waiting);

/* Why the last refresh failed, as the current user may see it; or NULL. */
extern const char *health_last_error(const Rollup *rollup);

#pragma GCC visibility pop

#endif
