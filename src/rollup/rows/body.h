/*
 * body.h
 *		The body of a delta, which has the inputs of its sketches.
 */
#ifndef SKETCH_ROLLUP_BODY_H
#define SKETCH_ROLLUP_BODY_H

#include "core/accumulate/accumulator.h"
#include "rollup/measures/packing.h"
#include "rollup/rows/layout.h"

#pragma GCC visibility push(hidden)

/* What a condensed body has for one measure.  These numbers are stored. */
typedef enum CondensedForm
{
	CONDENSED_NOTHING = 0,
	CONDENSED_COUNTS = 1, /* the kind of the keys, and each key once, with its count */
	CONDENSED_SKETCH = 2,
} CondensedForm;

extern const char *body_unpack_kind(Unpacker *in);

/* Returns the fields of all rows, row after row. */
extern FieldValue *body_unpack_rows(const Layout *layout, Unpacker *in, int64 count);

/* Has the processor fetch what an accumulator will need to count one field of those rows. */
extern void body_prefetch(const Layout *layout, int field, const FieldValue *rows, int64 count,
						  const Accumulator *accumulator);

/* Appends one measure to a condensed body, beginning with its form.  "rows" may be NULL. */
extern void body_pack_condensed(StringInfo out, Accumulator *rows);

/* Adds the counts that follow the kind to an accumulator, or just skips them if that is NULL. */
extern void body_unpack_counts(Unpacker *in, Accumulator *accumulator);

/* A copy in the current memory context. */
extern struct varlena *body_unpack_sketch(Unpacker *in);

#pragma GCC visibility pop

#endif
