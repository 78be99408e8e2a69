/*
 * rebuilds.h
 *		Rebuilding from the source, for a reader, the entries that have changed since the refresh.
 */
#ifndef SKETCH_ROLLUP_REBUILDS_H
#define SKETCH_ROLLUP_REBUILDS_H

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/* Whether any entry of the rollup is stale, so that reading it would scan the source. */
extern bool rebuilds_are_waiting(EntryReader *reader);

/* The measures of the rows that the source has for a stale entry, and how many those are. */
extern const Measured *rebuilds_find(EntryReader *reader, int tier, const EntryKey *key,
									 int64 *rows);

#pragma GCC visibility pop

#endif
