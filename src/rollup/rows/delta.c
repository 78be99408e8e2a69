/*
 * delta.c
 *		The stored form of a delta.
 *
 * The column "delta" has, in the forms of packing.h: the kind, the four numbers of the place, the
 * count of rows, the digest as a word, the first time as a signed number, the last time's distance
 * from it, the time of writing as a signed number, the identity's hash as a word, its signature,
 * and the body.  The kind has WITH_IDENTITY added.  Release 1.1.0 left that out, and with it the
 * time of writing and the identity.  A scanned delta, which is only ever sorted, may have the
 * hashes of its rows before the body.  IS_CONDENSED marks a body that a stream has condensed.
 */
#include "postgres.h"

#include "utils/datum.h"

#include "pg/datum/value.h"
#include "rollup/rows/delta.h"
#include "rollup/measures/packing.h"

#define MAX_HEADER_BYTES (VARHDRSZ + 12 * VARINT_MAX_BYTES + 1)

/* The highest bit that leaves the kind one byte long. */
#define WITH_IDENTITY 0x40
#define WITH_ROW_HASHES 0x20
#define IS_CONDENSED 0x10

static void
pack_place(StringInfo out, const PartitionFile *place)
{
	pack_number(out, place->epoch);
	pack_number(out, place->relation);
	pack_number(out, place->link);
	pack_number(out, place->storage);
}

Datum
delta_place_bytes(const PartitionFile *place)
{
	StringInfoData out = pack_begin(MAX_HEADER_BYTES);

	out.len = VARHDRSZ;
	pack_place(&out, place);
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

static Datum
pack_delta(const Delta *delta)
{
	StringInfoData out = pack_begin((int) (MAX_HEADER_BYTES + delta->body_size));

	out.len = VARHDRSZ;
	pack_number(&out, delta->kind | WITH_IDENTITY | (delta->row_hashes ? WITH_ROW_HASHES : 0) |
						  (delta->is_condensed ? IS_CONDENSED : 0));
	pack_place(&out, &delta->place);
	pack_number(&out, (uint64) delta->sum.rows);
	pack_word(&out, delta->sum.digest);
	pack_signed(&out, delta->first);
	pack_number(&out, (uint64) delta->last - (uint64) delta->first);
	pack_signed(&out, delta->written_at);
	pack_word(&out, delta->sum.identity.hash);
	pack_number(&out, delta->sum.identity.signature);
	if (delta->row_hashes != NULL)
		pack_bytes(&out, delta->row_hashes, delta->sum.rows * ROW_HASH_BYTES);
	if (delta->body_size > 0)
		pack_bytes(&out, delta->body, delta->body_size);
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

static void
unpack_delta(Datum packed, Delta *delta)
{
	const bytea *bytes = DatumGetByteaPP(packed);
	const uint8 *data = (const uint8 *) VARDATA_ANY(bytes);
	Unpacker in = {data, data + VARSIZE_ANY_EXHDR(bytes)};
	const uint64 marked_kind = unpack_number(&in);
	const uint64 kind = marked_kind & ~(uint64) (WITH_IDENTITY | WITH_ROW_HASHES | IS_CONDENSED);

	unpack_require(kind <= DELTA_VISIT);
	delta->kind = (DeltaKind) kind;
	delta->place.epoch = (uint32) unpack_number(&in);
	delta->place.relation = (Oid) unpack_number(&in);
	delta->place.link = (Oid) unpack_number(&in);
	delta->place.storage = (Oid) unpack_number(&in);
	delta->sum.rows = (int64) unpack_number(&in);
	unpack_require(delta->sum.rows >= 0 && delta->sum.rows <= PG_INT32_MAX);
	delta->sum.digest = unpack_word(&in);
	delta->first = unpack_signed(&in);
	delta->last = (int64) ((uint64) delta->first + unpack_number(&in));
	if (marked_kind & WITH_IDENTITY)
	{
		delta->written_at = unpack_signed(&in);
		delta->sum.identity.hash = unpack_word(&in);
		delta->sum.identity.signature = (uint32) unpack_number(&in);
	}
	if (marked_kind & WITH_ROW_HASHES)
		delta->row_hashes = unpack_bytes(&in, delta->sum.rows * ROW_HASH_BYTES);
	delta->is_condensed = (marked_kind & IS_CONDENSED) != 0;
	delta->body = in.next;
	delta->body_size = in.end - in.next;
}

void
delta_to_row(const Layout *layout, const Columns *columns, const Delta *delta, Datum *values,
			 bool *nulls)
{
	entry_to_row(layout, columns, &delta->key, values, nulls);
	values[columns->changes] = Int32GetDatum(delta->changes);
	values[columns->delta] = pack_delta(delta);
	nulls[columns->changes] = nulls[columns->delta] = false;

	for (int i = 0; delta_has_body(delta->kind) && i < layout->rollup->nmeasures; i++)
	{
		if (columns->measures[i] == NO_COLUMN)
			continue;
		values[columns->measures[i]] = delta->values[i].value;
		nulls[columns->measures[i]] = delta->values[i].isnull;
	}
}

/* The delta points into the row. */
Delta *
delta_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row)
{
	const int nmeasures = layout->rollup->nmeasures;
	Delta *delta = palloc0(sizeof(Delta) + nmeasures * sizeof(NullableDatum));

	delta->key = *entry_of_row(layout, columns, row);
	delta->changes = DatumGetInt32(row_value(row, columns->changes));
	unpack_delta(row_value(row, columns->delta), delta);

	delta->values = (NullableDatum *) (delta + 1);
	for (int i = 0; i < nmeasures; i++)
	{
		const int column = columns->measures[i];

		delta->values[i].isnull = column == NO_COLUMN || row->tts_isnull[column];
		if (!delta->values[i].isnull)
			delta->values[i].value = row->tts_values[column];
	}
	return delta;
}

Delta *
delta_copy_body(const Layout *layout, const Delta *delta)
{
	const int nmeasures = layout->rollup->nmeasures;
	Delta *copy = palloc(sizeof(Delta) + nmeasures * sizeof(NullableDatum) + delta->body_size);
	NullableDatum *values = (NullableDatum *) (copy + 1);

	*copy = (Delta){
		.kind = delta->kind,
		.sum = delta->sum,
		.is_condensed = delta->is_condensed,
		.body = memcpy(values + nmeasures, delta->body, delta->body_size),
		.body_size = delta->body_size,
		.values = values,
	};
	for (int i = 0; i < nmeasures; i++)
	{
		const ScalarMeasure *kind = &layout->measures[i].scalar;

		values[i] = delta->values[i];
		if (!values[i].isnull)
			values[i].value = datumCopy(values[i].value, kind->by_value, kind->length);
	}
	return copy;
}
