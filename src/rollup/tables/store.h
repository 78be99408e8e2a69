/*
 * store.h
 *		Reading and writing the segments of entries.
 *
 * A segment is a row of the store, with the measures of some of an entry's rows.  An entry that is
 * still being filled has several, so that a refresh writes only what it adds; see merge/merge.c.
 * Segment 0 always exists, and stands for the entry where one row is wanted.
 */
#ifndef SKETCH_ROLLUP_STORE_H
#define SKETCH_ROLLUP_STORE_H

#include "nodes/execnodes.h"

#include "rollup/rows/builder.h"
#include "rollup/tables/table.h"

#pragma GCC visibility push(hidden)

/* A row of the store.  Its sketches may still be compressed or stored elsewhere. */
typedef struct Segment
{
	int64 start; /* of its bucket */
	int number;
	int64 rows;
	Measured measured;
	Contributions contributions;
	int health_flags; /* those of the entry, in its segment 0 */
	int64 written;
	int reopened;
	int64 ticket;
	ItemPointerData place;
} Segment;

/* The segments of an entry, or of several, and what they come to. */
typedef struct Stored
{
	List *segments;
	Segment *head; /* a segment 0, or NULL if there are no segments */
	int64 rows;
	Contributions contributions;
	int health_flags;
	int64 written; /* the largest */
	int reopened;  /* the largest */
} Stored;

/* These allocate in the current memory context.  A reader needs no contributions. */
extern Segment *segment_of_row(const EntryTable *store, TupleTableSlot *row,
							   bool with_contributions);
extern void stored_add(Stored *stored, Segment *segment);
extern Stored store_read(EntryTable *store, Snapshot snapshot, int tier, const EntryKey *key);

/*
 * Writes rows and their index entries, as the current user.  The store must be locked for writing.
 * It stays open meanwhile, so the server refuses to change its columns or indexes.
 */
typedef struct StoreWriter
{
	const EntryTable *table;
	int64 ticket;
	EState *executor;
	ResultRelInfo *target;
	TupleTableSlot *row;
	TupleTableSlot *old_row;
} StoreWriter;

extern StoreWriter *store_writer_open(EntryTable *store);
extern void store_insert(StoreWriter *writer, int tier, const EntryKey *key,
						 const Segment *segment);
extern void store_update(StoreWriter *writer, int tier, const EntryKey *key,
						 const Segment *segment);
extern void store_delete(StoreWriter *writer, const List *segments);
extern void store_writer_close(StoreWriter *writer);

/* Whether nothing was ever written to the store's file. */
extern bool store_is_new(const StoreWriter *writer);

#pragma GCC visibility pop

#endif
