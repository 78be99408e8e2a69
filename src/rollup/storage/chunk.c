/*
 * chunk.c
 *		The stored form of a chunk.
 *
 * The column "chunk" has, in the forms of packing.h: the kind, the four numbers of the place, the
 * count of rows, the digest as a word, the first time as a signed number, the last time's distance
 * from it, the time of writing as a signed number, the identity's hash as a word, its signature,
 * and the body.  The kind has WITH_IDENTITY added.  Release 1.1.0 left that out, and with it the
 * time of writing and the identity.  A scanned chunk, which is only ever sorted, may have the
 *hashes of its rows before the body.
 */
#include "postgres.h"

#include "utils/datum.h"

#include "pg/datum/value.h"
#include "rollup/storage/chunk.h"
#include "rollup/storage/packing.h"

#define MAX_HEADER_BYTES (VARHDRSZ + 12 * MAX_NUMBER_BYTES + 1)

/* The highest bit that leaves the kind one byte long. */
#define WITH_IDENTITY 0x40
#define WITH_ROW_HASHES 0x20

static void
pack_place(StringInfo out, const Place *place)
{
	pack_number(out, place->epoch);
	pack_number(out, place->relation);
	pack_number(out, place->link);
	pack_number(out, place->storage);
}

Datum
chunk_place_bytes(const Place *place)
{
	StringInfoData out = pack_begin(MAX_HEADER_BYTES);

	out.len = VARHDRSZ;
	pack_place(&out, place);
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

static Datum
pack_chunk(const Chunk *chunk)
{
	StringInfoData out = pack_begin((int) (MAX_HEADER_BYTES + chunk->body_size));

	out.len = VARHDRSZ;
	pack_number(&out, chunk->kind | WITH_IDENTITY | (chunk->row_hashes ? WITH_ROW_HASHES : 0));
	pack_place(&out, &chunk->place);
	pack_number(&out, (uint64) chunk->sum.rows);
	pack_word(&out, chunk->sum.digest);
	pack_signed(&out, chunk->first);
	pack_number(&out, (uint64) chunk->last - (uint64) chunk->first);
	pack_signed(&out, chunk->written_at);
	pack_word(&out, chunk->sum.identity.hash);
	pack_number(&out, chunk->sum.identity.signature);
	if (chunk->row_hashes != NULL)
		pack_bytes(&out, chunk->row_hashes, chunk->sum.rows * ROW_HASH_BYTES);
	if (chunk->body_size > 0)
		pack_bytes(&out, chunk->body, chunk->body_size);
	SET_VARSIZE(out.data, out.len);
	return PointerGetDatum(out.data);
}

static void
unpack_chunk(Datum packed, Chunk *chunk)
{
	const bytea *bytes = DatumGetByteaPP(packed);
	const uint8 *data = (const uint8 *) VARDATA_ANY(bytes);
	Unpacker in = {data, data + VARSIZE_ANY_EXHDR(bytes)};
	const uint64 marked_kind = unpack_number(&in);
	const uint64 kind = marked_kind & ~(uint64) (WITH_IDENTITY | WITH_ROW_HASHES);

	unpack_require(kind <= CHUNK_VISIT);
	chunk->kind = (ChunkKind) kind;
	chunk->place.epoch = (uint32) unpack_number(&in);
	chunk->place.relation = (Oid) unpack_number(&in);
	chunk->place.link = (Oid) unpack_number(&in);
	chunk->place.storage = (Oid) unpack_number(&in);
	chunk->sum.rows = (int64) unpack_number(&in);
	unpack_require(chunk->sum.rows >= 0 && chunk->sum.rows <= PG_INT32_MAX);
	chunk->sum.digest = unpack_word(&in);
	chunk->first = unpack_signed(&in);
	chunk->last = (int64) ((uint64) chunk->first + unpack_number(&in));
	if (marked_kind & WITH_IDENTITY)
	{
		chunk->written_at = unpack_signed(&in);
		chunk->sum.identity.hash = unpack_word(&in);
		chunk->sum.identity.signature = (uint32) unpack_number(&in);
	}
	if (marked_kind & WITH_ROW_HASHES)
		chunk->row_hashes = unpack_bytes(&in, chunk->sum.rows * ROW_HASH_BYTES);
	chunk->body = in.next;
	chunk->body_size = in.end - in.next;
}

void
chunk_to_row(const Layout *layout, const Columns *columns, const Chunk *chunk, Datum *values,
			 bool *nulls)
{
	entry_to_row(layout, columns, &chunk->key, values, nulls);
	values[columns->changes] = Int32GetDatum(chunk->changes);
	values[columns->chunk] = pack_chunk(chunk);
	nulls[columns->changes] = nulls[columns->chunk] = false;

	for (int i = 0; chunk_has_body(chunk->kind) && i < layout->rollup->nmeasures; i++)
	{
		if (columns->measures[i] == NO_COLUMN)
			continue;
		values[columns->measures[i]] = chunk->values[i].value;
		nulls[columns->measures[i]] = chunk->values[i].isnull;
	}
}

/* The chunk points into the row. */
Chunk *
chunk_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row)
{
	const int nmeasures = layout->rollup->nmeasures;
	Chunk *chunk = palloc0(sizeof(Chunk) + nmeasures * sizeof(NullableDatum));

	chunk->key = *entry_of_row(layout, columns, row);
	chunk->changes = DatumGetInt32(row_value(row, columns->changes));
	unpack_chunk(row_value(row, columns->chunk), chunk);

	chunk->values = (NullableDatum *) (chunk + 1);
	for (int i = 0; i < nmeasures; i++)
	{
		const int column = columns->measures[i];

		chunk->values[i].isnull = column == NO_COLUMN || row->tts_isnull[column];
		if (!chunk->values[i].isnull)
			chunk->values[i].value = row->tts_values[column];
	}
	return chunk;
}

Chunk *
chunk_copy_body(const Layout *layout, const Chunk *chunk)
{
	const int nmeasures = layout->rollup->nmeasures;
	Chunk *copy = palloc(sizeof(Chunk) + nmeasures * sizeof(NullableDatum) + chunk->body_size);
	NullableDatum *values = (NullableDatum *) (copy + 1);

	*copy = (Chunk){
		.kind = chunk->kind,
		.sum = chunk->sum,
		.body = memcpy(values + nmeasures, chunk->body, chunk->body_size),
		.body_size = chunk->body_size,
		.values = values,
	};
	for (int i = 0; i < nmeasures; i++)
	{
		const ScalarKind *kind = &layout->measures[i].scalar;

		values[i] = chunk->values[i];
		if (!values[i].isnull)
			values[i].value = datumCopy(values[i].value, kind->by_value, kind->length);
	}
	return copy;
}
