/*
 * steps.h
 *		What the transition functions of the aggregates over rows share.
 */
#ifndef SKETCH_PG_STEPS_H
#define SKETCH_PG_STEPS_H

#include "pg/keys/key.h"
#include "pg/aggregate/state.h"

/* Kept in fn_extra. */
typedef struct Codecs
{
	KeyCodec *key;
	KeyCodec *other; /* NULL but for a spread sketch */
	Measure measure;
} Codecs;

#pragma GCC visibility push(hidden)

/* The state for a row whose keys have just been encoded.  Call it at most once a row. */
extern State *state_for_row(FunctionCallInfo fcinfo, const Codecs *codecs, int template_argument);

/*
 * 1 if the function does nothing but count a key, 2 if it counts a key with a weight or with an
 * other value, and 0 for the rest.  key_rows_add() can stand in for the first two kinds.
 */
extern int step_counted_arguments(PGFunction step);

#pragma GCC visibility pop

/* The result for a row that adds nothing. */
static inline Datum
skip_row(FunctionCallInfo fcinfo)
{
	fcinfo->isnull = PG_ARGISNULL(0);
	return PG_GETARG_DATUM(0);
}

#endif
