/*
 * input.h
 *		Writing the value of one of a row's inputs as bytes, for a delta and for the row's hash.
 *
 * The encoder does this for every value of every row, so the functions are inline.
 */
#ifndef SKETCH_ROLLUP_INPUT_H
#define SKETCH_ROLLUP_INPUT_H

#include "utils/array.h"

#include "pg/keys/key.h"
#include "rollup/measures/kind.h"

/* An expression as one field or one measure uses it. */
typedef struct Input
{
	int expression;
	Oid type; /* the base type; of the elements, for an array of keys */
	int16 length;
	bool by_value;
	char alignment;
	bool is_widened; /* a scalar measure takes it as a bigint */
	KeyCodec *codec;
	const char *kind;
} Input;

/* An integer of any width as an int64. */
static inline int64
integer_value(Oid type, Datum value)
{
	if (type == INT2OID)
		return DatumGetInt16(value);
	return type == INT4OID ? DatumGetInt32(value) : DatumGetInt64(value);
}

static inline void
pack_key(StringInfo out, Input *input, Datum value)
{
	const Key key = key_encode(input->codec, value);

	if (unlikely(input->kind[0] == '\0' || key_codec_type(input->codec) == RECORDOID))
		input->kind = key_codec_kind(input->codec);
	pack_number(out, (uint64) key_length(key) + 1);
	pack_bytes(out, key_data(&key), key_length(key));
}

static inline void
pack_keys(StringInfo out, Input *input, Datum value)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	Datum *elements;
	bool *nulls;
	int count;
	int present = 0;

	deconstruct_array(array, ARR_ELEMTYPE(array), input->length, input->by_value, input->alignment,
					  &elements, &nulls, &count);
	for (int i = 0; i < count; i++)
		present += !nulls[i];
	pack_number(out, present);
	for (int i = 0; i < count; i++)
	{
		if (!nulls[i])
			pack_key(out, input, elements[i]);
	}
}

/* Appends a scalar measure's input to "out" for the hash, and returns it as the measure takes it.
 */
static inline Datum
pack_scalar(StringInfo out, Input *input, Datum value, bool takes_integers)
{
	if (type_is_integer(input->type))
	{
		const int64 integer = integer_value(input->type, value);

		pack_signed(out, integer);
		return takes_integers || input->is_widened ? Int64GetDatum(integer) : value;
	}
	if (input->codec != NULL)
		pack_key(out, input, value);
	else if (input->by_value)
		pack_word(out, (uint64) value & (PG_UINT64_MAX >> (64 - 8 * input->length)));
	else if (input->length > 0)
		pack_bytes(out, DatumGetPointer(value), input->length);
	else
	{
		const struct varlena *bytes = PG_DETOAST_DATUM_PACKED(value);

		pack_number(out, VARSIZE_ANY_EXHDR(bytes));
		pack_bytes(out, VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes));
	}
	return value;
}

#endif
