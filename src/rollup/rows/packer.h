/*
 * packer.h
 *		Gathering encoded rows, which come in any order, into deltas.
 */
#ifndef SKETCH_ROLLUP_PACKER_H
#define SKETCH_ROLLUP_PACKER_H

#include "rollup/rows/delta.h"
#include "rollup/rows/encoder.h"

#pragma GCC visibility push(hidden)

typedef struct Packer Packer;

/* Takes a finished delta, which lasts only for the call. */
typedef void (*DeltaSink)(const Delta *delta, void *context);

/* A row on its way into a delta.  "changes" is what it adds to rows_waiting. */
typedef struct PackedRow
{
	const EncodedRow *row;
	DeltaKind kind;
	PartitionFile place;
	int changes;
	RowIdentity identity;
	TimestampTz written_at;
	bool keeps_hashes; /* for Delta.row_hashes; the same for all rows of a packer */
} PackedRow;

/* It holds some megabytes at most, below the current memory context. */
extern Packer *packer_create(const Layout *layout, const Encoder *encoder, DeltaSink sink,
							 void *context);
extern void packer_add(Packer *packer, const PackedRow *packed);

/* Hands on all that it holds. */
extern void packer_flush(Packer *packer);

/* Hands on one row as a delta of its own. */
extern void pack_alone(const Layout *layout, const Encoder *encoder, const PackedRow *packed,
					   DeltaSink sink, void *context);

#pragma GCC visibility pop

#endif
