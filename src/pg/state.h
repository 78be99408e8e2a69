/*
 * state.h
 *		The transition state of the sketch aggregates.
 *
 * Citus splits an aggregate across shards only if its state has a real type, so
 * the state is an expanded object of type hc_state, whose flat form is a
 * partial sketch.  The aggregates that Citus must not split pass the very same
 * datum as "internal", and share all the code.
 */
#ifndef SKETCH_PG_STATE_H
#define SKETCH_PG_STATE_H

#include "utils/expandeddatum.h"

#include "core/build/running_entropy.h"
#include "pg/value.h"

typedef struct State
{
	ExpandedObjectHeader header;
	Datum datum;		  /* what a transition function returns; see state_create() */
	uint64 template_mark; /* see template_mark() */
	bool text_is_utf8;
	Accumulator accumulator;
	RunningEntropy *entropy; /* of hc_entropy_agg in a window */

	/* The flat form, from when its size is asked for until it is copied out. */
	struct varlena *flat;
	uint64 flat_total;
} State;

#pragma GCC visibility push(hidden)

/* A new state, holding what argument 0 holds if that is flat. */
extern State *state_create(FunctionCallInfo fcinfo, const Shape *shape);
extern void state_check_template(const State *state, const Settings *settings);
extern void fail_negative_weight(int64 weight) __attribute__((noreturn));

#pragma GCC visibility pop

/* The working state in argument 0, or NULL if that is NULL or flat. */
static ALWAYS_INLINE State *
state_argument(FunctionCallInfo fcinfo)
{
	const struct varlena *const value = (struct varlena *) PG_GETARG_POINTER(0);
	varatt_expanded pointer;

	if (UNLIKELY(PG_ARGISNULL(0) || !VARATT_IS_EXTERNAL_EXPANDED_RW(value)))
		return NULL;
	memcpy(&pointer, VARDATA_EXTERNAL(value), sizeof(pointer));
	return (State *) pointer.eohptr;
}

static inline Datum
state_datum(const State *state)
{
	return state->datum;
}

/* 0 for a row that is to be skipped. */
static inline uint64
weight_argument(FunctionCallInfo fcinfo, int argument)
{
	const int64 weight = PG_ARGISNULL(argument) ? 0 : PG_GETARG_INT64(argument);

	if (UNLIKELY(weight < 0))
		fail_negative_weight(weight);
	return (uint64) weight;
}

#endif
