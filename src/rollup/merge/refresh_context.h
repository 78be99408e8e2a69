/*
 * refresh_context.h
 *		What a refresh, or a change of the definition, keeps while it writes a rollup's store.
 *
 * It has one snapshot, in which the source equals the store plus the queue.  Each of its steps
 * writes an entry at most once, and sees what the steps before have written.
 */
#ifndef SKETCH_ROLLUP_REFRESH_CONTEXT_H
#define SKETCH_ROLLUP_REFRESH_CONTEXT_H

#include "rollup/rows/scope.h"
#include "rollup/tables/state.h"
#include "rollup/tables/store.h"

#pragma GCC visibility push(hidden)

typedef struct RefreshContext RefreshContext;

struct RefreshContext
{
	SpiContext spi;
	const Rollup *rollup;
	const Layout *layout;
	MemoryContext memory;
	RollupState state; /* as it will be stored */
	EntryTable *store;
	EntryTable *queue;
	StoreWriter *writer;
	Floors floors;
	int64 open_since[ROLLUP_MAX_TIERS]; /* the start of the bucket that the clock is in */

	/* The kind of source sets these three. */
	void *source_state;
	Period queued; /* the times of the new rows that were waiting */

	/* Whether a scan of the source would find all of these rows.  NULL if it is never scanned. */
	bool (*source_has_rows)(const RefreshContext *refresh, const Contributions *contributions);

	/* Keys, in their order, of entries to make from finer ones, and to make from the source. */
	List *stale[ROLLUP_MAX_TIERS];
	List *inexact[ROLLUP_MAX_TIERS];
};

/* Begins the SPI context, and fails if the snapshot is older than another refresh. */
extern RefreshContext *refresh_context_begin(const Rollup *rollup, Snapshot snapshot);

/* Applies each tier's retention, and sets the floors. */
extern void refresh_context_expire(RefreshContext *refresh, bool has_new_tiers);

/* Stores the state, and ends the SPI context, which frees this one. */
extern void refresh_context_end(RefreshContext *refresh);

/* Puts one segment in the place of an entry's segments, or none if it has no rows. */
extern void refresh_context_replace(RefreshContext *refresh, int tier, const EntryKey *key,
									const Stored *stored, Segment *segment);

/* Appends a copy of a key to one of the lists "stale" and "inexact". */
extern void refresh_context_list(RefreshContext *refresh, List **list, const EntryKey *key);

#pragma GCC visibility pop

#endif
