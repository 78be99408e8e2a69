/*
 * state.c
 *		The transition state of the sketch aggregates: making, merging, finishing.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/memnodes.h"
#include "utils/memutils.h"

#include "core/ask/distribution.h"
#include "pg/aggregate/caller.h"
#include "pg/aggregate/spill.h"
#include "pg/aggregate/state.h"
#include "pg/aggregate/template.h"

/* Declared here because its address tells our own final function from a user's. */
PG_FUNCTION_INFO_V1(hc_state_final);

/* How many of the aggregate's newest child contexts to search for ours. */
#define CONTEXT_SEARCH_DEPTH 8

/* The largest block of that context, small so that what it has taken is close to what is used. */
#define BLOCK_BYTES ((Size) 128 * 1024)

/* Keys up to this length add less to the memory of an algorithm than it starts with. */
#define SHORT_KEY_BYTES 64

static const char context_identifier[] = "shared by all groups";

void
fail_negative_weight(int64 weight)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("a weight must be at least 0, not %lld", (long long) weight),
					errhint("A sketch cannot subtract.")));
	pg_unreachable();
}

/* An accumulator of all the input.  If some was spilled, it is built in the current context. */
static Accumulator *
whole_accumulator(State *state)
{
	if (state->spill == NULL)
		return &state->accumulator;

	Accumulator *const whole = palloc(sizeof(Accumulator));

	spill_replay(state->spill, &state->accumulator, whole);
	return whole;
}

static struct varlena *
encode_state(State *state, bool partial)
{
	const Summary summary =
		accumulator_finalize(whole_accumulator(state), partial, current_arena());

	return value_encode(&summary);
}

static void
forget_flat(State *state)
{
	if (state->flat != NULL)
		pfree(state->flat);
	state->flat = NULL;
}

static Size
get_flat_size(ExpandedObjectHeader *header)
{
	State *const state = (State *) header;

	if (state->flat == NULL || state->flat_total != state->accumulator.total)
	{
		MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "sketch flattening",
													  ALLOCSET_DEFAULT_SIZES);
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		const struct varlena *const flat = encode_state(state, true);

		forget_flat(state);
		state->flat =
			memcpy(MemoryContextAlloc(header->eoh_context, VARSIZE(flat)), flat, VARSIZE(flat));
		state->flat_total = state->accumulator.total;
		MemoryContextSwitchTo(caller);
		MemoryContextDelete(scratch);
	}
	return VARSIZE(state->flat);
}

static void
flatten_into(ExpandedObjectHeader *header, void *result, Size size)
{
	State *const state = (State *) header;

	if (size != get_flat_size(header))
		elog(ERROR, "the state of a sketch aggregate changed while it was being copied");
	memcpy(result, state->flat, size);
	forget_flat(state);
}

static const ExpandedObjectMethods state_methods = {get_flat_size, flatten_into};

/*
 * The executor leaves an expanded state in place if its context is a child of
 * the aggregate's.  A context for each group would cost a kilobyte each, and a
 * hash aggregate walks all of them for every new group.  So the groups share
 * one.  That is safe while only the executor holds the read-write pointer: it
 * deletes a state only when the transition function returns a different one,
 * which ours never do.
 */
static MemoryContext
shared_context(MemoryContext aggregate_context)
{
	MemoryContext context = aggregate_context->firstchild;

	for (int i = 0; context != NULL && i < CONTEXT_SEARCH_DEPTH; i++, context = context->nextchild)
	{
		if (context->ident == context_identifier)
			return context;
	}
	context = AllocSetContextCreate(aggregate_context, "sketch states", ALLOCSET_SMALL_MINSIZE,
									ALLOCSET_SMALL_INITSIZE, BLOCK_BYTES);
	MemoryContextSetIdentifier(context, context_identifier);
	return context;
}

/* The context of the hash table whose states are in "aggregate_context", if there is one. */
static ExprContext *
hash_context_of(FunctionCallInfo fcinfo, MemoryContext aggregate_context)
{
	ExprContext *const context =
		IsA(fcinfo->context, AggState) ? ((AggState *) fcinfo->context)->hashcontext : NULL;

	return context != NULL && context->ecxt_per_tuple_memory == aggregate_context ? context : NULL;
}

/*
 * Must the state spill its input?  It starts to once the states of its hash
 * table fill the limit.  A state that is past its tally may go half as far again,
 * because stopping it costs a merge, which can move its estimates.  That of a spread
 * goes only a quarter as far, since finishing it takes several more megabytes.
 */
static bool
uses_spill(State *state)
{
	if (state->spill == NULL)
	{
		if (state->hash_context == NULL)
			return false;

		const Size limit = get_hash_memory_limit();
		const Size used = state->header.eoh_context->mem_allocated;
		const Size slack = limit / (state->accumulator.spread != NULL ? 4 : 2);

		if (LIKELY(used <= limit) ||
			(!accumulator_is_tally(&state->accumulator) && used - limit <= slack))
			return false;
		state->spill = spill_list_create(state->hash_context);
	}
	forget_flat(state);
	return true;
}

/* An algorithm takes its memory when it starts, and after that only long keys add much to it. */
void
state_add_slowly(State *state, Key key, uint64 weight)
{
	const bool may_grow =
		accumulator_is_tally(&state->accumulator) || key_length(key) > SHORT_KEY_BYTES;

	if (may_grow && uses_spill(state))
		spill_add_row(state->spill, key, weight);
	else
		accumulator_add(&state->accumulator, key, weight, current_arena());
}

void
state_add_pair_slowly(State *state, Key key, Key other)
{
	if (uses_spill(state))
		spill_add_pair(state->spill, key, other);
	else
		accumulator_add_pair(&state->accumulator, key, other, current_arena());
}

static void
merge_into(State *state, const Summary *part)
{
	forget_flat(state);
	accumulator_merge(&state->accumulator, part, current_arena());
}

/*
 * Where the read-write pointer might reach other code, the state lasts for one
 * call, and is returned through the read-only pointer.  The caller then has to
 * copy it, which gives a flat value that anyone may keep, move or free.  That
 * costs a decoding and an encoding for each row.
 */
State *
state_create(FunctionCallInfo fcinfo, const Shape *shape)
{
	MemoryContext context;

	if (!AggCheckCallContext(fcinfo, &context))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a transition function of a sketch aggregate cannot be called directly")));

	const bool lasts = caller_keeps_state_private(fcinfo, hc_state_final);
	ExprContext *const hash_context = lasts ? hash_context_of(fcinfo, context) : NULL;

	context = lasts ? shared_context(context) : CurrentMemoryContext;

	State *const state = MemoryContextAllocZero(context, sizeof(State));

	EOH_init_header(&state->header, &state_methods, context);
	state->datum = lasts ? EOHPGetRWDatum(&state->header) : EOHPGetRODatum(&state->header);
	state->hash_context = hash_context;
	accumulator_init(&state->accumulator, shape, (Arena *) context);
	if (!PG_ARGISNULL(0))
	{
		const Summary earlier = value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);

		merge_into(state, &earlier);
	}
	return state;
}

/*
 * A state that holds nothing yet, not even a shape, and spills all its input.
 * That suits a group of a hash aggregate whose first sketch is stored out of
 * line.  The spill needs only a pointer to each such sketch, whereas a union
 * under way takes megabytes and would let few groups in.  Returns NULL for any
 * other call.
 */
static State *
try_empty_state(FunctionCallInfo fcinfo)
{
	static const Shape no_shape = {.kind = "", .other_kind = ""};
	MemoryContext context;

	if (!PG_ARGISNULL(0) || !VARATT_IS_EXTERNAL_ONDISK(PG_GETARG_POINTER(1)) ||
		!AggCheckCallContext(fcinfo, &context) || hash_context_of(fcinfo, context) == NULL ||
		!caller_keeps_state_private(fcinfo, hc_state_final))
		return NULL;

	State *const state = state_create(fcinfo, &no_shape);

	state->spill = spill_list_create(state->hash_context);
	return state;
}

/*
 * The sketch in argument 1.  The leader of a parallel plan gets its own partial
 * state as it is, and so does a plan that aggregates each partition apart.  Such
 * a state need not be written out only to be read back.
 */
static Summary
part_argument(FunctionCallInfo fcinfo)
{
	const Datum value = PG_GETARG_DATUM(1);

	if (VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value)) &&
		DatumGetEOHP(value)->eoh_methods == &state_methods &&
		(State *) DatumGetEOHP(value) != state_argument(fcinfo))
		return accumulator_finalize(whole_accumulator((State *) DatumGetEOHP(value)), true,
									current_arena());
	return value_decode(value, EXTENT_WHOLE);
}

static Datum
merge_argument(FunctionCallInfo fcinfo, InputKind kind)
{
	if (PG_ARGISNULL(1) || (kind == INPUT_SCALED_SKETCH && PG_ARGISNULL(2)))
	{
		fcinfo->isnull = PG_ARGISNULL(0);
		return PG_GETARG_DATUM(0);
	}

	const Factor factor = kind == INPUT_SCALED_SKETCH ? factor_of(PG_GETARG_FLOAT8(2)) : FACTOR_ONE;
	State *state = state_argument(fcinfo);

	if (state == NULL)
		state = try_empty_state(fcinfo);
	if (state != NULL && uses_spill(state))
	{
		spill_add_sketch(state->spill, PG_GETARG_DATUM(1), kind, factor, fcinfo->context);
		return state_datum(state);
	}

	const Summary part = part_argument(fcinfo);

	/* The kind of key comes with the merge, as a factor of 0 may leave the state without any. */
	if (state == NULL)
		state = state_create(fcinfo, &(Shape){part.shape.settings, MEASURE_COUNT, "", ""});
	forget_flat(state);
	merge_input(&state->accumulator, &part, kind, factor);
	return state_datum(state);
}

/* The transition function of hc_union_agg, and its combine function. */
PG_FUNCTION_INFO_V1(hc_union_step);
Datum
hc_union_step(PG_FUNCTION_ARGS)
{
	return merge_argument(fcinfo, INPUT_SKETCH);
}

PG_FUNCTION_INFO_V1(hc_scaled_union_step);
Datum
hc_scaled_union_step(PG_FUNCTION_ARGS)
{
	return merge_argument(fcinfo, INPUT_SCALED_SKETCH);
}

/* The combine function of the aggregates over rows. */
PG_FUNCTION_INFO_V1(hc_state_combine);
Datum
hc_state_combine(PG_FUNCTION_ARGS)
{
	return merge_argument(fcinfo, INPUT_PARTIAL_STATE);
}

/* The state in argument 0 of a function that only reads it, and so may get it in any form. */
static State *
readable_state(FunctionCallInfo fcinfo)
{
	if (VARATT_IS_EXTERNAL_EXPANDED(PG_GETARG_POINTER(0)))
		return (State *) DatumGetEOHP(PG_GETARG_DATUM(0));

	const Summary summary = value_decode(PG_GETARG_DATUM(0), EXTENT_WHOLE);
	State *const state = palloc0(sizeof(State));

	accumulator_init(&state->accumulator, &summary.shape, current_arena());
	merge_into(state, &summary);
	return state;
}

Datum
hc_state_final(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(encode_state(readable_state(fcinfo), false));
}

PG_FUNCTION_INFO_V1(hc_state_serialize);
Datum
hc_state_serialize(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(encode_state(readable_state(fcinfo), true));
}

/* The combine function reads the flat form as it is. */
PG_FUNCTION_INFO_V1(hc_state_deserialize);
Datum
hc_state_deserialize(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(PG_GETARG_BYTEA_P_COPY(0));
}

PG_FUNCTION_INFO_V1(hc_entropy_final);
Datum
hc_entropy_final(PG_FUNCTION_ARGS)
{
	State *const state = readable_state(fcinfo);

	if (state->entropy != NULL)
		PG_RETURN_FLOAT8(running_entropy_value(state->entropy, &state->accumulator));

	const Summary summary = accumulator_finalize(whole_accumulator(state), false, current_arena());
	const Distribution distribution = distribution_estimate(&summary, current_arena());

	PG_RETURN_FLOAT8(distribution_entropy(&distribution));
}
