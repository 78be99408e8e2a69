/*
 * closed.h
 *		How far the buckets of a polled rollup are closed.
 */
#ifndef SKETCH_ROLLUP_POLLED_CLOSED_H
#define SKETCH_ROLLUP_POLLED_CLOSED_H

#include "rollup/merge/refresh_context.h"

#pragma GCC visibility push(hidden)

/*
 * The start of the first bucket that no refresh has read since it closed.  False if there is no
 * record of that, as before the first refresh.
 */
extern bool closed_read(const SpiContext *spi, int64 *closed_before);

/* Records it, and by how many rows this refresh has changed the entries. */
extern void closed_write(const RefreshContext *refresh, int64 closed_before, int64 growth);

#pragma GCC visibility pop

#endif
