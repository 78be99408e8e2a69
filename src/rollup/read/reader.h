/*
 * reader.h
 *		What one query keeps while it reads one rollup.
 *
 * A rollup's view is a plain UNION ALL of the store and the queue, so that any condition or join
 * can reach their indexes.  One function picks a single row to stand for each entry, and another
 * computes a measure from all of that entry's parts and chunks.
 *
 * Those functions read as the rollup's owner would, and anyone may call them, as anyone may be
 * granted a view on top of the rollup.  What entitles a caller to an entry is the ticket of one of
 * its rows: a random number that only the owner and the owner's views can read.
 */
#ifndef SKETCH_ROLLUP_READER_H
#define SKETCH_ROLLUP_READER_H

#include "rollup/storage/store.h"

#pragma GCC visibility push(hidden)

/* An entry's parts, and what its chunks come to. */
typedef struct EntryContents
{
	int tier;
	const EntryKey *key;
	int64 last; /* second of its bucket */
	Stored stored;
	int64 chunks;
	int64 rows;		 /* with the chunks applied */
	bool is_stale;	 /* rows have left it or changed */
	bool has_ticket; /* the one that was asked about */
} EntryContents;

/* The chunk of an entry that comes last in the queue's index. */
typedef struct LastChunk
{
	EntryKey *key; /* NULL in a slot that is not used */
	int tier;
	ItemPointerData place;
} LastChunk;

/* More entries than are commonly being written to at one time. */
#define LAST_CHUNKS_KEPT 1024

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

	LastChunk last_chunks[LAST_CHUNKS_KEPT]; /* by a hash of the entry */
	Rebuilds *rebuilds;
} EntryReader;

/* reader.c */

/* The reader that all calls of one query share. */
extern EntryReader *reader_for(Oid definition, MemoryContext query_memory);
extern int64 reader_bucket_last(EntryReader *reader, int tier, int64 start);
extern const EntryContents *reader_entry(EntryReader *reader, int tier, const EntryKey *key,
										 int64 ticket);

/* One measure of an entry, in the current memory context or the entry's. */
extern NullableDatum reader_measure(EntryReader *reader, const EntryContents *entry, int measure);

/* rebuilds.c */

/* Whether any entry of the rollup is stale, so that reading it would scan the source. */
extern bool rebuilds_are_waiting(EntryReader *reader);

/* The measures of the rows that the source has for a stale entry, and how many those are. */
extern const Measured *rebuilds_find(EntryReader *reader, int tier, const EntryKey *key,
									 int64 *rows);

#pragma GCC visibility pop

#endif
