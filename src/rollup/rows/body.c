/*
 * body.c
 *		The body of a delta, which has the inputs of its sketches.
 *
 * Most bodies have a field for each input of each row.  A stream condenses the rows of a busy entry
 * instead, one measure at a time.  While a measure's keys are still counted exactly, it writes each
 * key once with its count.  That loses nothing, and costs a fraction of the time of a stored
 * sketch, whose keys are sorted and coded.  With more keys than that, it writes a sketch of working
 * size.
 *
 * The keys come in the order of their arrival, and each leaves out the bytes that it shares with
 * the one before: after "/docs/a", the key "/docs/b" is 6, 1, "b".
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "pg/datum/value.h"
#include "rollup/rows/body.h"

/* A smaller tally stays in the processor's cache anyway. */
#define FEWEST_KEYS_TO_PREFETCH 2048

/* Keys are looked up this many at a time, which is more than a full delta has of URLs. */
#define KEYS_AT_ONCE 256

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

/*
 * Finding a key in a large tally misses the cache three times in a row: in the index, the entry and
 * the bytes of a long key.  Each step is taken for all keys before the next, so that those overlap.
 */
static void
prefetch_keys(const Tally *tally, const Key *keys, int count)
{
	uint64 hashes[KEYS_AT_ONCE];

	if (tally->size < FEWEST_KEYS_TO_PREFETCH)
		return;
	for (int i = 0; i < count; i++)
	{
		hashes[i] = tally_hash(keys[i]);
		tally_prefetch_index(tally, hashes[i]);
	}
	for (int i = 0; i < count; i++)
		tally_prefetch_entry(tally, hashes[i]);
	for (int i = 0; i < count && tally->store.bytes > 0; i++)
	{
		const uint32 number = tally->index[hashes[i] & tally->index_mask] & TALLY_ENTRY_MASK;

		key_prefetch(&((const TallyEntry *) tally_at(tally, number - (number > 0)))->key);
	}
}

void
body_prefetch(const Layout *layout, int field, const FieldValue *rows, int64 count,
			  const Accumulator *accumulator)
{
	Key keys[KEYS_AT_ONCE];
	int found = 0;

	if (layout->fields[field].form != FIELD_KEY || accumulator->shape.measure == MEASURE_SPREAD ||
		accumulator->exact.size < FEWEST_KEYS_TO_PREFETCH)
		return;
	for (; count > 0 && found < KEYS_AT_ONCE; count--, rows += layout->nfields)
	{
		if (rows[field].number != 0)
			keys[found++] = field_key(&rows[field]);
	}
	prefetch_keys(&accumulator->exact, keys, found);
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

/* A long key is copied to the current memory context. */
static Key
unpack_next_key(Unpacker *in, StringInfo previous)
{
	const uint64 shared = unpack_number(in);
	const uint64 rest = unpack_number(in);

	unpack_require(shared <= (uint64) previous->len && rest <= KEY_MAX_BYTES - shared);
	previous->len = (int) shared;
	pack_bytes(previous, unpack_bytes(in, rest), rest);

	Key key = key_of_bytes((const uint8 *) previous->data, previous->len);

	if (key_is_far(key))
		key.far = memcpy(palloc(previous->len), previous->data, previous->len);
	return key;
}

void
body_unpack_counts(Unpacker *in, Accumulator *accumulator)
{
	StringInfoData previous = pack_begin(256);
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "rollup keys", 32768, 32768, 1 << 20);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	Key keys[KEYS_AT_ONCE];
	uint64 counts[KEYS_AT_ONCE];

	for (uint64 left = unpack_number(in); left > 0; left -= Min(left, KEYS_AT_ONCE))
	{
		const int count = (int) Min(left, KEYS_AT_ONCE);

		for (int i = 0; i < count; i++)
		{
			keys[i] = unpack_next_key(in, &previous);
			counts[i] = unpack_number(in);
			unpack_require(counts[i] > 0 && counts[i] <= COUNT_MAX);
		}
		if (accumulator != NULL)
			prefetch_keys(&accumulator->exact, keys, count);
		for (int i = 0; i < count && accumulator != NULL; i++)
			accumulator_add(accumulator, keys[i], counts[i], current_arena());
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(scratch);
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
