/*
 * key_row.c
 *		The bytes of a key that is a row: its fields in order, as kind.h describes them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "pg/key.h"

/* A field's length, plus one, takes up to three bytes of seven bits. */
#define MARKER_MAX_BYTES 3

typedef struct RowCodec
{
	KeyCodec *outermost;
	int depth; /* the rows around this one */
	char kind[KIND_MAX_LENGTH + 1];
	StringInfoData bytes; /* of the row encoded last */

	/* The layout is that of the last value, as anonymous rows can differ. */
	MemoryContext layout_context;
	uint64 layout;			/* the type cache's identifier for it; 0 until known */
	int32 anonymous_typmod; /* -1 unless it is that of an anonymous row */
	TupleDesc descriptor;
	KeyCodec **fields; /* NULL for a dropped column */
	Datum *values;
	bool *nulls;
} RowCodec;

static void
refuse_row(void)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("a row key exceeds the limit of %d fields or %d levels of rows",
						   KIND_MAX_LENGTH - 2, KIND_MAX_DEPTH)));
}

/* Makes the codec ready for rows of this type, if it is not. */
static void
use_layout(RowCodec *codec, Oid type, int32 typmod)
{
	const uint64 layout = assign_record_type_identifier(type, typmod);

	if (layout == codec->layout)
		return;
	codec->layout = 0;
	codec->anonymous_typmod = -1;
	codec->outermost->generation++;
	MemoryContextReset(codec->layout_context);

	MemoryContext caller = MemoryContextSwitchTo(codec->layout_context);
	TupleDesc descriptor = lookup_rowtype_tupdesc_copy(type, typmod);

	codec->descriptor = descriptor;
	codec->fields = palloc0(descriptor->natts * sizeof(KeyCodec *));
	codec->values = palloc(descriptor->natts * sizeof(Datum));
	codec->nulls = palloc(descriptor->natts * sizeof(bool));
	for (int i = 0; i < descriptor->natts; i++)
	{
		const FormData_pg_attribute *const field = TupleDescAttr(descriptor, i);

		if (!field->attisdropped)
			codec->fields[i] = key_codec_for_field(field->atttypid, field->attcollation,
												   codec->outermost, codec->depth + 1);
	}
	MemoryContextSwitchTo(caller);
	codec->layout = layout;
	codec->anonymous_typmod = type == RECORDOID ? typmod : -1;
}

RowCodec *
row_codec_create(Oid type, KeyCodec *outermost, int depth)
{
	if (depth == KIND_MAX_DEPTH)
		refuse_row();

	RowCodec *const codec = palloc0(sizeof(RowCodec));

	codec->outermost = outermost;
	codec->depth = depth;
	codec->anonymous_typmod = -1;
	initStringInfo(&codec->bytes);
	codec->layout_context =
		AllocSetContextCreate(CurrentMemoryContext, "sketch row key", ALLOCSET_SMALL_SIZES);
	if (type != RECORDOID)
		use_layout(codec, type, -1);
	return codec;
}

/* Unlike appendBinaryStringInfo(), this does not end the string with a zero. */
static ALWAYS_INLINE void
append_field(StringInfo row, const Key *key)
{
	const uint32 length = key == NULL ? 0 : key_length(*key);
	const int room = (int) (MARKER_MAX_BYTES + sizeof(Key) + length);
	uint32 marker = key == NULL ? 0 : length + 1;

	if (UNLIKELY(row->maxlen - row->len < room))
		enlargeStringInfo(row, room);

	uint8 *next = (uint8 *) row->data + row->len;

	for (; UNLIKELY(marker >= 0x80); marker >>= 7)
		*next++ = (uint8) (marker | 0x80);
	*next++ = (uint8) marker;

	/* A short key is copied whole, with what follows its bytes, to save a branch on its length. */
	if (key != NULL && key_is_far(*key))
		memcpy(next, key->far, length);
	else if (key != NULL)
		memcpy(next, key, sizeof(Key));
	row->len = (int) (next + length - (uint8 *) row->data);
}

void
key_append_field(StringInfo row, const Key *key)
{
	append_field(row, key);
}

Key
row_codec_encode(RowCodec *codec, Datum value)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(value);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	const int32 typmod = HeapTupleHeaderGetTypMod(header);

	/* A named type can be altered, but an anonymous row's typmod keeps its meaning. */
	if (typmod < 0 || typmod != codec->anonymous_typmod)
		use_layout(codec, HeapTupleHeaderGetTypeId(header), typmod);
	heap_deform_tuple(&tuple, codec->descriptor, codec->values, codec->nulls);
	codec->bytes.len = 0;
	for (int i = 0; i < codec->descriptor->natts; i++)
	{
		if (codec->fields[i] == NULL)
			continue;
		if (codec->nulls[i])
			append_field(&codec->bytes, NULL);
		else
		{
			const Key field = key_encode(codec->fields[i], codec->values[i]);

			append_field(&codec->bytes, &field);
		}
	}
	return key_of_checked_bytes(codec->bytes.data, codec->bytes.len);
}

const char *
row_codec_kind(RowCodec *codec)
{
	size_t length = 0;

	if (codec->layout == 0)
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("the type of a NULL row inside a row key is not known"),
						errhint("Cast the inner row to a named type.")));

	codec->kind[length++] = KIND_ROW;
	for (int i = 0; i < codec->descriptor->natts; i++)
	{
		const char *field = codec->fields[i] != NULL ? key_codec_kind(codec->fields[i]) : "";

		for (; *field != '\0'; field++)
		{
			if (length == KIND_MAX_LENGTH - 1)
				refuse_row();
			codec->kind[length++] = *field;
		}
	}
	codec->kind[length++] = KIND_ROW_END;
	codec->kind[length] = '\0';
	return codec->kind;
}
