/*
 * chunk.h
 *		Some rows of one entry and one partition, as the queue holds them and a refresh sorts them.
 */
#ifndef SKETCH_ROLLUP_CHUNK_H
#define SKETCH_ROLLUP_CHUNK_H

#include "rollup/storage/shares.h"
#include "rollup/storage/table.h"

#pragma GCC visibility push(hidden)

/* The first six are stored. */
typedef enum ChunkKind
{
	CHUNK_JOINED = 0,  /* the rows are new, and are to be counted */
	CHUNK_LEFT = 1,	   /* they are gone, and the entry is to be rebuilt without them */
	CHUNK_AGED = 2,	   /* they are gone, and stay counted */
	CHUNK_FROZEN = 3,  /* they are new versions of rows that stay counted as they were */
	CHUNK_REVISED = 4, /* they are new versions of rows that have just left the same entry */
	CHUNK_AMENDED = 5, /* only their identities have changed, by as much as the sum's identity */
	CHUNK_SCANNED,	   /* they are in the source */
	CHUNK_VISIT,	   /* there are none, but the refresh is to look at the entry */
} ChunkKind;

/* What tells one tenure from another. */
typedef struct Place
{
	uint32 epoch;
	Oid relation;
	Oid link;	 /* its clone of the row trigger, which is new each time that it is attached */
	Oid storage; /* its file, which is new after TRUNCATE or a rewrite */
} Place;

typedef struct Chunk
{
	EntryKey key; /* in the finest tier, but for a visit */
	ChunkKind kind;
	Place place;
	RowSum sum;
	int64 first; /* the earliest time among the rows, and the latest */
	int64 last;
	int changes;
	TimestampTz written_at; /* the same for all chunks of a statement; 0 if it is not known */

	/*
	 * Only joined and scanned chunks have these.  The body has the kind of each field's keys, with
	 * a zero byte after it, and then the rows as layout.h describes them.
	 */
	const uint8 *body;
	Size body_size;
	NullableDatum *values; /* for each measure; NULL for a sketch */

	/* If a scan was asked for them, ROW_HASH_BYTES for each row in its order, and otherwise NULL.
	 */
	const uint8 *row_hashes;
} Chunk;

/* A row's digest and then the hash of its identity, as words. */
#define ROW_HASH_BYTES (2 * sizeof(uint64))

/* Where the stored form has the place, counting from 1 as SQL does. */
#define CHUNK_PLACE_POSITION 2

static inline bool
chunk_is_queued(ChunkKind kind)
{
	return kind < CHUNK_SCANNED;
}

static inline bool
chunk_has_body(ChunkKind kind)
{
	return kind == CHUNK_JOINED || kind == CHUNK_SCANNED;
}

/* To and from a row with the columns of a queue.  The ticket is the caller's to set. */
extern void chunk_to_row(const Layout *layout, const Columns *columns, const Chunk *chunk,
						 Datum *values, bool *nulls);
extern Chunk *chunk_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row);

/* A place as the stored form has it, as a bytea. */
extern Datum chunk_place_bytes(const Place *place);

/* A copy of what a Builder reads of it, in the current memory context. */
extern Chunk *chunk_copy_body(const Layout *layout, const Chunk *chunk);

#pragma GCC visibility pop

#endif
