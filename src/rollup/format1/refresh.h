/*
 * refresh.h
 *		Refreshing a rollup of format 1.
 */
#ifndef SKETCH_ROLLUP_FORMAT1_REFRESH_H
#define SKETCH_ROLLUP_FORMAT1_REFRESH_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* The first refresh of a new rollup. */
extern void format1_begin(const SpiContext *spi, bool backfill);

/*
 * The work of a refresh, once the state has its row.  It empties the queue and returns how many
 * rows it had. Rebuilds from "since" up to "until" if those differ.
 */
extern int64 format1_refresh(const SpiContext *spi, TimestampTz since, TimestampTz until);

#pragma GCC visibility pop

#endif
