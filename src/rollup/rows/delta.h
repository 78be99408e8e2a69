/*
 * delta.h
 *		Some rows of one entry and one partition, as the queue holds them and a refresh sorts them.
 *
 * Writers cannot update the store: they would wait for each other on the row of the current minute,
 * and rewrite a sketch of kilobytes for every row.  They append to the queue instead.  A row of the
 * queue costs a heap tuple and two index entries, so the rows that one statement has for one entry
 * travel together, as a delta.  It has their scalar measures already aggregated, the inputs of the
 * sketches for each row, and the sums of hashes that contributions.h describes.
 */
#ifndef SKETCH_ROLLUP_DELTA_H
#define SKETCH_ROLLUP_DELTA_H

#include "rollup/rows/contributions.h"
#include "rollup/rows/row_format.h"

#pragma GCC visibility push(hidden)

/* The first six are stored. */
typedef enum DeltaKind
{
	DELTA_JOINED = 0,  /* the rows are new, and are to be counted */
	DELTA_LEFT = 1,	   /* they are gone, and the entry is to be rebuilt without them */
	DELTA_AGED = 2,	   /* they are gone, and stay counted */
	DELTA_FROZEN = 3,  /* they are new versions of rows that stay counted as they were */
	DELTA_REVISED = 4, /* they are new versions of rows that have just left the same entry */
	DELTA_AMENDED = 5, /* only their identities have changed, by as much as the sum's identity */
	DELTA_SCANNED,	   /* they are in the source */
	DELTA_VISIT,	   /* there are none, but the refresh is to look at the entry */
} DeltaKind;

/* What tells one partition version from another. */
typedef struct PartitionFile
{
	uint32 epoch;
	Oid relation;
	Oid link;	 /* its clone of the row trigger, which is new each time that it is attached */
	Oid storage; /* its file, which is new after TRUNCATE or a rewrite */
} PartitionFile;

typedef struct Delta
{
	EntryKey key; /* in the finest tier, but for a visit */
	DeltaKind kind;
	PartitionFile place;
	RowSum sum;
	int64 first; /* the earliest time among the rows, and the latest */
	int64 last;
	int changes;
	TimestampTz written_at; /* the same for all deltas of a statement; 0 if it is not known */

	/*
	 * Only joined and scanned deltas have these.  The body has the kind of each field's keys, with
	 * a zero byte after it, and then the rows as layout.h describes them.  body.c describes a
	 * condensed one.
	 */
	bool is_condensed;
	const uint8 *body;
	Size body_size;
	NullableDatum *values; /* for each measure; NULL for a sketch */

	/* If a scan was asked for them, ROW_HASH_BYTES for each row in its order, and otherwise NULL.
	 */
	const uint8 *row_hashes;
} Delta;

/* A row's digest and then the hash of its identity, as words. */
#define ROW_HASH_BYTES (2 * sizeof(uint64))

/* Where the stored form has the place, counting from 1 as SQL does. */
#define DELTA_PLACE_POSITION 2

static inline bool
delta_is_queued(DeltaKind kind)
{
	return kind < DELTA_SCANNED;
}

static inline bool
delta_has_body(DeltaKind kind)
{
	return kind == DELTA_JOINED || kind == DELTA_SCANNED;
}

/* To and from a row with the columns of a queue.  The ticket is the caller's to set. */
extern void delta_to_row(const Layout *layout, const Columns *columns, const Delta *delta,
						 Datum *values, bool *nulls);
extern Delta *delta_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row);

/* A place as the stored form has it, as a bytea. */
extern Datum delta_place_bytes(const PartitionFile *place);

/* A copy of what a Builder reads of it, in the current memory context. */
extern Delta *delta_copy_body(const Layout *layout, const Delta *delta);

#pragma GCC visibility pop

#endif
