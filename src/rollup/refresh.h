/*
 * refresh.h
 *		Refreshing a rollup.
 */
#ifndef SKETCH_ROLLUP_REFRESH_H
#define SKETCH_ROLLUP_REFRESH_H

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

typedef enum StateColumn
{
	STATE_SINGLETON,
	STATE_LAST_REFRESH,
	STATE_UNAPPLIED,	  /* the number of changes ever given up on */
	STATE_LAST_UNAPPLIED, /* the last refresh that gave up on any */
						  /* The rest belong to partitions.c. */
} StateColumn;

/* Keeps other refreshes out, and returns the rollup as it is then. */
extern Rollup *refresh_lock(const Rollup *rollup);

/* The first refresh, of a rollup made in this transaction. */
extern void refresh_new(const Rollup *rollup, bool backfill);

#pragma GCC visibility pop

#endif
