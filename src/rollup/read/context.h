/*
 * context.h
 *		What one query keeps while it reads one rollup.
 */
#ifndef SKETCH_ROLLUP_CONTEXT_H
#define SKETCH_ROLLUP_CONTEXT_H

#include "rollup/tables/store.h"

#pragma GCC visibility push(hidden)

/*
 * What one row of a query's result is made of: the rows of one group and tier whose buckets start
 * from key.start to "last".  That is one entry, or all entries of a wide bucket.
 */
typedef struct EntrySpan
{
	int tier;
	EntryKey key;
	int64 last; /* a second */
	bool is_wide;
} EntrySpan;

/* The segments of a span, and what its deltas come to. */
typedef struct EntryContents
{
	EntrySpan span;
	Stored stored;
	int64 deltas;
	int64 rows;		 /* with the deltas applied */
	bool is_stale;	 /* rows have left it or changed */
	bool has_ticket; /* the one that was asked about */
} EntryContents;

/* Each of these is private to the file of its name, and NULL until that needs it. */
typedef struct Busy Busy;
typedef struct Leaders Leaders;
typedef struct Ranges Ranges;
typedef struct Rebuilds Rebuilds;

typedef struct EntryReader
{
	uint64 number; /* which no other reader of this backend has */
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

	Oid permitted_role; /* the last that was found to have SELECT on the view */

	Busy *busy;
	Leaders *leaders;
	Ranges *ranges;
	Rebuilds *rebuilds;
} EntryReader;

#pragma GCC visibility pop

#endif
