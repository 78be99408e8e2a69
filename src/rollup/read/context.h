/*
 * context.h
 *		What one query keeps while it reads one rollup.
 */
#ifndef SKETCH_ROLLUP_CONTEXT_H
#define SKETCH_ROLLUP_CONTEXT_H

#include "rollup/tables/store.h"

#pragma GCC visibility push(hidden)

/* An entry's segments, and what its deltas come to. */
typedef struct EntryContents
{
	int tier;
	const EntryKey *key;
	int64 last; /* second of its bucket */
	Stored stored;
	int64 deltas;
	int64 rows;		 /* with the deltas applied */
	bool is_stale;	 /* rows have left it or changed */
	bool has_ticket; /* the one that was asked about */
} EntryContents;

/* The delta of an entry that comes last in the queue's index. */
typedef struct LastDelta
{
	EntryKey *key; /* NULL in a slot that is not used */
	int tier;
	ItemPointerData place;
} LastDelta;

/* More entries than are commonly being written to at one time. */
#define LAST_DELTAS_KEPT 1024

typedef struct Rebuilds Rebuilds;

typedef struct EntryReader
{
	MemoryContext memory;
	const Rollup *rollup;
	const Layout *layout;
	EntryTable *store;
	EntryTable *queue;
	Snapshot snapshot;
	int64 kept_since[ROLLUP_MAX_TIERS];
	Floors floors;

	/* The entry that was read last, for the view's next column; NULL if there is none. */
	MemoryContext entry_memory;
	EntryContents *entry;
	int64 entry_ticket;

	/* The bucket of each tier whose end was found last. */
	int64 known_start[ROLLUP_MAX_TIERS];
	int64 known_last[ROLLUP_MAX_TIERS];

	LastDelta last_deltas[LAST_DELTAS_KEPT]; /* by a hash of the entry */
	Rebuilds *rebuilds;
} EntryReader;

#pragma GCC visibility pop

#endif
