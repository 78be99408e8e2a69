/*
 * key.c
 *		Codecs, which turn the values of one SQL type into keys, and the bytes of row keys.
 *
 * The key of a row is its fields in order, each preceded by its length, as kind.h
 * describes.  A field can itself be a row, so the codec of a row holds a codec
 * for each field.  For example, (10.0.0.1, 80) has the kind "(ni)", and its codec
 * holds one for inet and one for integer.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "base/varint.h"
#include "pg/keys/key.h"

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
	bool is_simple; /* every field has a KeyForm, so encode_simple() can be tried */
	KeyForm forms[KIND_MAX_LENGTH];
} RowCodec;

static KeyCodec *key_codec_for_field(Oid type, Oid collation, KeyCodec *outermost, int depth);

static void
refuse_row(void)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("a row key exceeds the limit of %d fields or %d levels of rows",
						   KIND_MAX_LENGTH - 2, KIND_MAX_DEPTH)));
}

static void
note_forms(RowCodec *codec)
{
	codec->is_simple = codec->descriptor->natts <= (int) lengthof(codec->forms);
	for (int i = 0; codec->is_simple && i < codec->descriptor->natts; i++)
	{
		codec->forms[i] = codec->fields[i] != NULL ? codec->fields[i]->form : KEY_FORM_OTHER;
		codec->is_simple = codec->forms[i] != KEY_FORM_OTHER;
	}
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
	note_forms(codec);
	codec->layout = layout;
	codec->anonymous_typmod = type == RECORDOID ? typmod : -1;
}

static RowCodec *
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
	const uint32 marker = key == NULL ? 0 : length + 1;

	if (UNLIKELY(row->maxlen - row->len < room))
		enlargeStringInfo(row, room);

	uint8 *const next = varint_put((uint8 *) row->data + row->len, marker);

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

/*
 * Copies a string of a tuple, and may write up to 8 bytes beyond it.  Lengths are
 * too irregular to branch on, so up to 16 bytes go as two words that may overlap.
 * Each word is read so that it ends within the string; it may start before it,
 * where there is at least the tuple's header.
 */
static ALWAYS_INLINE void
copy_string(uint8 *to, const uint8 *from, size_t length)
{
	if (UNLIKELY(length == 0 || length > 16))
	{
		memcpy(to, from, length);
		return;
	}

	const size_t step = min_u64(length, 8);

	store_le64(to, load_le64(from + step - 8) >> (64 - 8 * step));
	store_le64(to + length - step, load_le64(from + length - 8) >> (64 - 8 * step));
}

static ALWAYS_INLINE uint8 *
put_short_key(uint8 *to, Key key)
{
	*to++ = (uint8) (key_length(key) + 1);
	memcpy(to, &key, sizeof(key));
	return to + key_length(key);
}

/*
 * Encodes the commonest rows in one pass over their tuple, without
 * taking it apart first.  Those have no NULL, and their fields of variable length
 * all have the one-byte header, which needs no alignment.  Returns false for any
 * other row.
 */
static ALWAYS_INLINE bool
encode_simple(RowCodec *codec, HeapTupleHeader header)
{
	const int count = codec->descriptor->natts;
	const size_t size = HeapTupleHeaderGetDatumLength(header);
	const uint8 *from = (const uint8 *) header + header->t_hoff;
	uint8 *to = (uint8 *) codec->bytes.data;

	Assert(header == (HeapTupleHeader) MAXALIGN(header));

	/* No field grows by more than a Key, and none is written further beyond its end. */
	if ((header->t_infomask & HEAP_HASNULL) != 0 ||
		(int) HeapTupleHeaderGetNatts(header) != count ||
		size + (count + 1) * sizeof(Key) > (size_t) codec->bytes.maxlen)
		return false;

	for (int i = 0; i < count; i++)
	{
		const KeyForm form = codec->forms[i];

		if (form == KEY_FORM_BYTES || form == KEY_FORM_INET)
		{
			Key address;

			/* Padding before a longer header is zeros, which are no one-byte header. */
			if (!VARATT_IS_1B(from) || VARATT_IS_1B_E(from))
				return false;

			const size_t with_header = VARSIZE_1B(from);

			if (form == KEY_FORM_BYTES)
			{
				*to = (uint8) with_header;
				copy_string(to + 1, from + 1, with_header - 1);
				to += with_header;
			}
			else if (key_try_inet((const inet *) from, &address))
				to = put_short_key(to, address);
			else
				return false;
			from += with_header;
		}
		else if (form == KEY_FORM_INT4)
		{
			from = (const uint8 *) INTALIGN(from) + sizeof(int32);
			to = put_short_key(to, key_of_signed(((const int32 *) from)[-1], sizeof(int64)));
		}
		else if (form == KEY_FORM_INT8)
		{
			from = (const uint8 *) DOUBLEALIGN(from) + sizeof(int64);
			to = put_short_key(to, key_of_signed(((const int64 *) from)[-1], sizeof(int64)));
		}
		else if (form == KEY_FORM_INT2)
		{
			from = (const uint8 *) SHORTALIGN(from) + sizeof(int16);
			to = put_short_key(to, key_of_signed(((const int16 *) from)[-1], sizeof(int64)));
		}
		else
		{
			Assert(form == KEY_FORM_UUID);
			*to = UUID_LEN + 1;
			memcpy(to + 1, from, UUID_LEN);
			to += UUID_LEN + 1;
			from += UUID_LEN;
		}
	}
	codec->bytes.len = (int) (to - (uint8 *) codec->bytes.data);
	return true;
}

static NEVER_INLINE void
encode_fields(RowCodec *codec, HeapTupleHeader header)
{
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};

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
}

Key
row_codec_encode(RowCodec *codec, Datum value)
{
	HeapTupleHeader header = VARATT_IS_EXTENDED(DatumGetPointer(value))
								 ? DatumGetHeapTupleHeader(value)
								 : (HeapTupleHeader) DatumGetPointer(value);
	const int32 typmod = HeapTupleHeaderGetTypMod(header);

	/* A named type can be altered, but an anonymous row's typmod keeps its meaning. */
	if (typmod < 0 || typmod != codec->anonymous_typmod)
		use_layout(codec, HeapTupleHeaderGetTypeId(header), typmod);
	if (!codec->is_simple || !encode_simple(codec, header))
		encode_fields(codec, header);
	return key_of_checked_bytes(codec->bytes.data, codec->bytes.len);
}

static const char *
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

/* For a field that lies within "depth" rows, of which "outermost" encodes the whole key. */
static KeyCodec *
key_codec_for_field(Oid type, Oid collation, KeyCodec *outermost, int depth)
{
	KeyCodec *const codec = palloc0(sizeof(KeyCodec));

	type = getBaseType(type);
	if (type_is_rowtype(type))
	{
		codec->type = RECORDOID;
		codec->row = row_codec_create(type, depth == 0 ? codec : outermost, depth);
		return codec;
	}

	codec->type = type_is_enum(type) ? ANYENUMOID : type;
	key_check_type(codec->type);
	codec->form = key_scalar_form(codec->type);
	codec->kind = psprintf("%c", key_scalar_kind(codec->type));
	if (codec->kind[0] == KIND_TEXT)
		key_check_collation(collation);
	return codec;
}

KeyCodec *
key_codec_create(Oid type, Oid collation)
{
	return key_codec_for_field(type, collation, NULL, 0);
}

const char *
key_codec_kind(KeyCodec *codec)
{
	return codec->row != NULL ? row_codec_kind(codec->row) : codec->kind;
}
