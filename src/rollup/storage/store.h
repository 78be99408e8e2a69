/*
 * store.h
 *		Reading and writing the parts of entries.
 */
#ifndef SKETCH_ROLLUP_STORE_H
#define SKETCH_ROLLUP_STORE_H

#include "nodes/execnodes.h"

#include "rollup/storage/builder.h"

#pragma GCC visibility push(hidden)

/* A row of the store.  Its sketches may still be compressed or stored elsewhere. */
typedef struct Part
{
	int64 start; /* of its bucket */
	int number;
	int64 rows;
	Measured measured;
	Shares shares;
	int doubts; /* those of the entry, in its part 0 */
	int64 written;
	int reopened;
	int64 ticket;
	ItemPointerData place;
} Part;

/* The parts of an entry, or of several, and what they come to. */
typedef struct Stored
{
	List *parts;
	Part *head; /* a part 0, or NULL if there are no parts */
	int64 rows;
	Shares shares;
	int doubts;
	int64 written; /* the largest */
	int reopened;  /* the largest */
} Stored;

/* These allocate in the current memory context.  A reader needs no shares. */
extern Part *part_of_row(const EntryTable *store, TupleTableSlot *row, bool with_shares);
extern void stored_add(Stored *stored, Part *part);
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
extern void store_insert(StoreWriter *writer, int tier, const EntryKey *key, const Part *part);
extern void store_update(StoreWriter *writer, int tier, const EntryKey *key, const Part *part);
extern void store_delete(StoreWriter *writer, const List *parts);
extern void store_writer_close(StoreWriter *writer);

#pragma GCC visibility pop

#endif
