/*
 * arguments.h
 *		Reading the arguments of the functions that ask about keys.
 */
#ifndef SKETCH_PG_ARGUMENTS_H
#define SKETCH_PG_ARGUMENTS_H

#include "pg/keys/key.h"
#include "pg/datum/value.h"

/* A sketch as counts with bounds, and the bounds of its total. */
typedef struct Period
{
	Summary counts;
	Count total;
} Period;

#pragma GCC visibility push(hidden)

/* Refuses a negative number.  "name" is that of the parameter. */
extern uint64 count_argument(FunctionCallInfo fcinfo, int argument, const char *name);

/* Reads min_count and min_share, which are arguments 1 and 2 of the named function. */
extern uint64 threshold_arguments(FunctionCallInfo fcinfo, const char *function, uint64 total);

/* A NULL is a stream without rows. */
extern Period period_argument(FunctionCallInfo fcinfo, int argument, Extent extent);

/* Warns if the sketch has more keys than names, and fewer names than "k". */
extern void warn_if_few_names(FunctionCallInfo fcinfo, const Summary *summary, uint64 k);

/* Warns if "key", read from that argument, misses a name only by the padding of char(n) fields. */
extern void warn_if_padded(FunctionCallInfo fcinfo, int argument, const Summary *summary,
						   const KeyCodec *codec, Key key);

#pragma GCC visibility pop

/* The kind of the keys of two periods, of which either may be empty. */
static inline const char *
periods_kind(const Period *old, const Period *new)
{
	return shape_is_empty(&old->counts.shape) ? new->counts.shape.kind : old->counts.shape.kind;
}

#endif
