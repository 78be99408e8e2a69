/*
 * scalar.h
 *		The measures that are no sketches: count, sum, min and max.
 *
 * Each is kept as a value of its result's type, and two such values make a third.
 */
#ifndef SKETCH_ROLLUP_SCALAR_H
#define SKETCH_ROLLUP_SCALAR_H

#include "fmgr.h"

#include "rollup/definition/measures.h"

#pragma GCC visibility push(hidden)

typedef struct ScalarKind
{
	bool takes_integers; /* count, and the sum of an integer type: a row gives an int64 */
	bool is_extreme;	 /* min or max */
	Oid type;
	int16 length;
	bool by_value;
	Oid collation;
	FmgrInfo function; /* adds two values, or tells whether the first beats the second */
} ScalarKind;

/* All zeros is NULL.  Values are copied to the current memory context. */
typedef struct Scalar
{
	bool has_value;
	bool has_integer;
	Datum value;
	int64 integer; /* to be added to the value; it spares a numeric addition for each row */
} Scalar;

extern void scalar_kind_init(ScalarKind *kind, const RollupMeasure *measure);

/* True only if scalar_add_row() is sure not to overflow. */
extern bool scalar_can_add_row(const ScalarKind *kind, const Scalar *scalar, Datum input);

extern void scalar_add_row(ScalarKind *kind, Scalar *scalar, Datum input);
extern void scalar_add_result(ScalarKind *kind, Scalar *scalar, Datum result);
extern NullableDatum scalar_result(ScalarKind *kind, const Scalar *scalar);

#pragma GCC visibility pop

#endif
