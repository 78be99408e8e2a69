/*
 * body.c
 *		The body of a delta, which has the inputs of its sketches.
 *
 * Most bodies have a field for each input of each row.  A stream condenses the rows of a busy entry
 * instead, one measure at a time.  While a measure's keys are still counted exactly, it writes each
 * key once with its count.  That loses nothing, and costs a fraction of the time of a stored
 *sketch, whose keys are sorted and coded.  With more keys than that, it writes a sketch of working
 *size.
 *
 * The keys come in the order of their arrival, and each leaves out the bytes that it shares with
 *the one before: after "/docs/a", the key "/docs/b" is 6, 1, "b".
 */
#include "postgres.h"

#include "pg/datum/value.h"
#include "rollup/rows/body.h"

const char *
body_unpack_kind(Unpacker *in)
{
	const size_t length = strnlen((const char *) in->next, in->end - in->next);

	return (const char *) unpack_bytes(in, length + 1);
}

FieldValue *
body_unpack_rows(const Layout *layout, Unpacker *in, int64 count)
{
	unpack_require(count * layout->nfields <= in->end - in->next);

	FieldValue *fields = palloc(count * layout->nfields * sizeof(FieldValue));
	FieldValue *value = fields;

	for (int64 row = 0; row < count; row++)
	{
		for (int field = 0; field < layout->nfields; field++, value++)
		{
			value->number = unpack_number(in);
			value->data = in->next;
			if (layout->fields[field].form == FIELD_KEY && value->number > 0)
			{
				unpack_require(value->number - 1 <= KEY_MAX_BYTES);
				(void) unpack_bytes(in, value->number - 1);
			}
			for (uint64 i = 0; layout->fields[field].form == FIELD_KEYS && i < value->number; i++)
				(void) unpack_key(in);
			value->end = in->next;
		}
	}
	return fields;
}

static void
pack_counts(StringInfo out, const Tally *tally)
{
	const uint8 *previous = NULL;
	uint32 previous_length = 0;

	pack_number(out, tally->size);
	for (uint32 i = 0; i < tally->size; i++)
	{
		const TallyEntry *entry = tally_at(tally, i);
		const uint8 *data = key_data(&entry->key);
		const uint32 length = key_length(entry->key);
		const uint32 most = Min(length, previous_length);
		uint32 shared = 0;

		while (shared + sizeof(uint64) <= most &&
			   load_le64(data + shared) == load_le64(previous + shared))
			shared += sizeof(uint64);
		while (shared < most && data[shared] == previous[shared])
			shared++;
		pack_number(out, shared);
		pack_number(out, length - shared);
		pack_bytes(out, data + shared, length - shared);
		pack_number(out, entry->count);
		previous = data;
		previous_length = length;
	}
}

void
body_pack_condensed(StringInfo out, Accumulator *rows)
{
	if (rows == NULL)
		pack_number(out, CONDENSED_NOTHING);
	else if (accumulator_is_tally(rows) && rows->shape.measure != MEASURE_SPREAD)
	{
		pack_number(out, CONDENSED_COUNTS);
		pack_bytes(out, rows->shape.kind, strlen(rows->shape.kind) + 1);
		pack_counts(out, &rows->exact);
	}
	else
	{
		const Summary summary = accumulator_finalize(rows, false, current_arena());
		const struct varlena *sketch = value_encode(&summary);

		pack_number(out, CONDENSED_SKETCH);
		pack_number(out, VARSIZE(sketch) - VARHDRSZ);
		pack_bytes(out, VARDATA(sketch), VARSIZE(sketch) - VARHDRSZ);
	}
}

void
body_unpack_counts(Unpacker *in, Accumulator *accumulator)
{
	StringInfoData key = pack_begin(256);

	for (uint64 left = unpack_number(in); left > 0; left--)
	{
		const uint64 shared = unpack_number(in);
		const uint64 rest = unpack_number(in);

		unpack_require(shared <= (uint64) key.len && rest <= KEY_MAX_BYTES - shared);
		key.len = (int) shared;
		pack_bytes(&key, unpack_bytes(in, rest), rest);

		const uint64 count = unpack_number(in);

		unpack_require(count > 0 && count <= COUNT_MAX);
		if (accumulator != NULL)
			accumulator_add(accumulator, key_of_bytes((const uint8 *) key.data, key.len), count,
							current_arena());
	}
}

struct varlena *
body_unpack_sketch(Unpacker *in)
{
	const uint64 size = unpack_number(in);
	const uint8 *bytes = unpack_bytes(in, size);
	struct varlena *sketch = palloc(VARHDRSZ + size);

	SET_VARSIZE(sketch, VARHDRSZ + size);
	memcpy(VARDATA(sketch), bytes, size);
	return sketch;
}
