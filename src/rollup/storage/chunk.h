/*
 * chunk.h
 *		Some rows of one entry and one partition, as the queue holds them and a refresh sorts them.
 */
#ifndef SKETCH_ROLLUP_CHUNK_H
#define SKETCH_ROLLUP_CHUNK_H

#include "rollup/storage/shares.h"
#include "rollup/storage/table.h"

#pragma GCC visibility push(hidden)

/* The first five are stored. */
typedef enum ChunkKind
{
	CHUNK_JOINED = 0,  /* the rows are new, and are to be counted */
	CHUNK_LEFT = 1,	   /* they are gone, and the entry is to be rebuilt without them */
	CHUNK_AGED = 2,	   /* they are gone, and stay counted */
	CHUNK_FROZEN = 3,  /* they are new versions of rows that stay counted as they were */
	CHUNK_REVISED = 4, /* they are new versions of rows that have just left the same entry */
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

	/*
	 * Only joined and scanned chunks have these.  The body has the kind of each field's keys, with
	 * a zero byte after it, and then the rows as layout.h describes them.
	 */
	const uint8 *body;
	Size body_size;
	NullableDatum *values; /* for each measure; NULL for a sketch */

	const uint8 *hashes; /* of a scanned chunk: for each row, its hash and who wrote it, as words */
} Chunk;

#define SCANNED_ROW_BYTES (2 * sizeof(uint64))

static inline bool
chunk_has_body(ChunkKind kind)
{
	return kind == CHUNK_JOINED || kind == CHUNK_SCANNED;
}

/* To and from a row with the columns of a queue.  The ticket is the caller's to set. */
extern void chunk_to_row(const Layout *layout, const Columns *columns, const Chunk *chunk,
						 Datum *values, bool *nulls);
extern Chunk *chunk_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row);

/* A copy of what a Builder reads of it, in the current memory context. */
extern Chunk *chunk_copy_body(const Layout *layout, const Chunk *chunk);

#pragma GCC visibility pop

#endif
