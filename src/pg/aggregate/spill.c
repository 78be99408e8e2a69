/*
 * spill.c
 *		Input that a group of a hash aggregate puts off, for want of memory.
 *
 * A record is a byte for its InputKind, then its values.  Numbers are varints,
 * and a key or a sketch is its length and its bytes.  Only the process that
 * wrote a record reads it.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "nodes/execnodes.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "base/varint.h"
#include "pg/aggregate/spill.h"
#include "pg/aggregate/template.h"
#include "pg/datum/value.h"

/* The room for a key, which is written whole if it is short. */
#define KEY_ROOM(key) (VARINT_MAX_BYTES + Max(sizeof(Key), key_length(key)))

typedef struct Replay
{
	Accumulator *accumulator;
	MemoryContext scratch;
} Replay;

static ALWAYS_INLINE uint8 *
put_key(uint8 *next, Key key)
{
	next = varint_put(next, key_length(key));
	if (key_is_far(key))
		memcpy(next, key.far, key_length(key));
	else
		memcpy(next, &key, sizeof(key));
	return next + key_length(key);
}

static ALWAYS_INLINE Key
get_key(const uint8 **next)
{
	const size_t length = varint_get(next);

	*next += length;
	return key_of_bytes(*next - length, length);
}

void
spill_add_row(SpillList *spill, Key key, uint64 weight)
{
	uint8 *next = spill_list_reserve(spill, 1 + KEY_ROOM(key) + VARINT_MAX_BYTES);

	*next++ = weight == 1 ? INPUT_ROW : INPUT_WEIGHTED_ROW;
	next = put_key(next, key);
	spill_list_commit(spill, weight == 1 ? next : varint_put(next, weight));
}

void
spill_add_pair(SpillList *spill, Key key, Key other)
{
	uint8 *next = spill_list_reserve(spill, 1 + KEY_ROOM(key) + KEY_ROOM(other));

	*next++ = INPUT_PAIR;
	spill_list_commit(spill, put_key(put_key(next, key), other));
}

/*
 * Whether a value is a TOAST pointer that will still be good at the replay.  That is sure only for
 * a table that the query itself has open.  Any other can be truncated or dropped meanwhile, for
 * example by the function that returned the value.
 */
static bool
is_lasting_pointer(const struct varlena *value, const Node *caller)
{
	struct varatt_external pointer;

	if (!VARATT_IS_EXTERNAL_ONDISK(value) || caller == NULL || !IsA(caller, AggState))
		return false;
	VARATT_EXTERNAL_GET_POINTER(pointer, value);

	const EState *query = ((const AggState *) caller)->ss.ps.state;

	for (Index i = 0; i < query->es_range_table_size; i++)
	{
		if (query->es_relations[i] != NULL &&
			query->es_relations[i]->rd_rel->reltoastrelid == pointer.va_toastrelid)
			return true;
	}
	return false;
}

/* Of a sketch that is stored out of line, the pointer is kept instead wherever that is safe. */
void
spill_add_sketch(SpillList *spill, Datum sketch, InputKind kind, Factor factor, const Node *caller)
{
	struct varlena *value = (struct varlena *) DatumGetPointer(sketch);

	if (VARATT_IS_EXTERNAL(value) && !is_lasting_pointer(value, caller))
		value = detoast_external_attr(value);

	const size_t size = VARSIZE_ANY(value);
	uint8 *next = spill_list_reserve(spill, 1 + 3 * VARINT_MAX_BYTES + size);

	*next++ = (uint8) kind;
	if (kind == INPUT_SCALED_SKETCH)
		next = varint_put(varint_put(next, factor.digits), (uint32) factor.exponent);
	next = varint_put(next, size);
	memcpy(next, value, size);
	spill_list_commit(spill, next + size);
}

void
merge_input(Accumulator *accumulator, const Summary *part, InputKind kind, Factor factor)
{
	if (kind == INPUT_PARTIAL_STATE)
		check_same_template(accumulator, &part->shape.settings);
	if (kind == INPUT_SCALED_SKETCH)
		accumulator_merge_scaled(accumulator, part, factor, current_arena());
	else
		accumulator_merge(accumulator, part, current_arena());
}

static void
replay_sketch(const Replay *replay, const uint8 **next, InputKind kind)
{
	MemoryContext caller = MemoryContextSwitchTo(replay->scratch);
	Factor factor = FACTOR_ONE;

	if (kind == INPUT_SCALED_SKETCH)
	{
		factor.digits = varint_get(next);
		factor.exponent = (int32) varint_get(next);
	}

	const size_t size = varint_get(next);

	/* The copy is for its alignment. */
	const Summary part =
		value_decode(PointerGetDatum(memcpy(palloc(size), *next, size)), EXTENT_WHOLE);

	/* No real template has a capacity of 0: the accumulator has no shape yet. */
	if (replay->accumulator->shape.settings.capacity == 0)
		replay->accumulator->shape.settings = part.shape.settings;
	merge_input(replay->accumulator, &part, kind, factor);
	*next += size;
	MemoryContextSwitchTo(caller);
}

static void
replay_records(const uint8 *next, size_t size, void *argument)
{
	const Replay *const replay = argument;
	Accumulator *const accumulator = replay->accumulator;
	Arena *const scratch = (Arena *) replay->scratch;
	const uint8 *const end = next + size;

	for (size_t count = 0; next < end; count++)
	{
		const InputKind kind = (InputKind) *next++;

		host_poll_at(count);
		if (kind == INPUT_SKETCH || kind == INPUT_SCALED_SKETCH || kind == INPUT_PARTIAL_STATE)
			replay_sketch(replay, &next, kind);
		else if (kind == INPUT_PAIR)
		{
			const Key key = get_key(&next);

			accumulator_add_pair(accumulator, key, get_key(&next), scratch);
		}
		else
		{
			const Key key = get_key(&next);
			const uint64 weight = kind == INPUT_ROW ? 1 : varint_get(&next);

			if (!accumulator_try_add(accumulator, key, weight))
				accumulator_add(accumulator, key, weight, scratch);
		}
		if (!replay->scratch->isReset)
			MemoryContextReset(replay->scratch);
	}
}

/*
 * A tally is copied and goes on, and gives the very sketch that it would have.
 * Any other state is merged with a new one of the spill, as the states of two
 * workers are in a parallel plan.
 */
void
spill_replay(const SpillList *spill, Accumulator *frozen, Accumulator *result)
{
	Replay replay = {.accumulator = result,
					 .scratch = AllocSetContextCreate(CurrentMemoryContext, "sketch spill",
													  ALLOCSET_DEFAULT_SIZES)};

	if (accumulator_is_tally(frozen))
		accumulator_copy_tally(result, frozen, current_arena());
	else
		accumulator_init(result, &frozen->shape, current_arena());
	spill_list_read(spill, replay_records, &replay);
	if (!accumulator_is_tally(frozen))
	{
		const Summary earlier = accumulator_finalize(frozen, true, (Arena *) replay.scratch);

		accumulator_merge(result, &earlier, (Arena *) replay.scratch);
	}
	MemoryContextDelete(replay.scratch);
}
