/*
 * state.h
 *		The transition state of the sketch aggregates.
 *
 * An aggregate with a large state normally declares it as "internal".  But Citus splits an
 * aggregate across shards only if its state has a real type, and a flat value of a real type would
 * have to be decoded and encoded for every row.
 *
 * So the state is an expanded object (see PostgreSQL's expandeddatum.h) of type hc_state.  Between
 * rows it is a pointer to an Accumulator.  When someone needs its bytes, as to send it to another
 * server, it is flattened into a partial sketch.  The aggregates that Citus must not split pass
 * the very same datum as "internal", and share all the code.
 */
#ifndef SKETCH_PG_STATE_H
#define SKETCH_PG_STATE_H

#include "utils/expandeddatum.h"

#include "core/accumulate/running_entropy.h"
#include "pg/keys/key.h"

typedef struct State
{
	ExpandedObjectHeader header;
	Datum datum;		  /* what a transition function returns; see state_create() */
	uint64 template_mark; /* see template_mark() */
	KeyForm key_form;	  /* of the codec that made the keys; see steps.c */
	KeyForm other_form;	  /* likewise, for a spread's other values */
	uint32 generation;	  /* of the codecs when the kinds of their keys were last checked */
	Accumulator accumulator;
	struct ExprContext *hash_context; /* NULL unless the state is in a hash table */
	struct SpillList *spill;		  /* NULL unless the accumulator is frozen; see spill.h */
	RunningEntropy *entropy;		  /* of hc_entropy_agg in a window */

	/* The flat form, from when its size is asked for until it is copied out. */
	struct varlena *flat;
	uint64 flat_total;
} State;

#pragma GCC visibility push(hidden)

/* A new state, holding what argument 0 holds if that is flat. */
extern State *state_create(FunctionCallInfo fcinfo, const Shape *shape);
extern void state_add_slowly(State *state, Key key, uint64 weight);
extern void state_add_pair_slowly(State *state, Key key, Key other);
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

/* A transition function adds its rows with these two, which keep to the limit on memory. */
static ALWAYS_INLINE void
state_add(State *state, Key key, uint64 weight)
{
	if (UNLIKELY(!accumulator_try_add(&state->accumulator, key, weight)))
		state_add_slowly(state, key, weight);
}

static ALWAYS_INLINE void
state_add_pair(State *state, Key key, Key other)
{
	Accumulator *const accumulator = &state->accumulator;

	if (UNLIKELY(accumulator->spread == NULL || !spread_try_add(accumulator->spread, key, other,
																accumulator->shape.settings.seed)))
		state_add_pair_slowly(state, key, other);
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
