/*
 * encoder.h
 *		From a row of the source to what a delta keeps of it.
 *
 * The triggers and the scans of the source both come through here, so they cannot disagree about
 * which rows count or what their hashes are.
 */
#ifndef SKETCH_ROLLUP_ENCODER_H
#define SKETCH_ROLLUP_ENCODER_H

#include "lib/stringinfo.h"

#include "rollup/rows/layout.h"

#pragma GCC visibility push(hidden)

typedef struct Encoder Encoder;

/* The values of a rollup's "columns", in that order. */
typedef struct SourceRow
{
	Datum *values;
	bool *nulls;
} SourceRow;

/* It may point into the SourceRow, and into the memory context that was current. */
typedef struct EncodedRow
{
	EntryKey key; /* in the finest tier */
	int64 time;
	uint64 hash;
	StringInfoData fields;
	NullableDatum *inputs; /* for each measure that is no sketch, what its add_row() takes */
} EncodedRow;

typedef enum Encoding
{
	ENCODING_COUNTED,
	ENCODING_SKIPPED, /* as for a NULL time */
	ENCODING_FAILED,
} Encoding;

extern Encoder *encoder_create(const Layout *layout);

/* Has every hash be 0, for rows that are never compared with others. */
extern void encoder_skip_hashes(Encoder *encoder);

/* Whether the row counts.  Raises an error for a row that a rollup cannot take. */
extern bool encoder_encode(Encoder *encoder, const SourceRow *row, EncodedRow *encoded);

/* The kind of the keys in a field, as of the last row that had one. */
extern const char *encoder_kind(const Encoder *encoder, int field);

#pragma GCC visibility pop

#endif
