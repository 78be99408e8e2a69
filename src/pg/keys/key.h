/*
 * key.h
 *		From a SQL value to the bytes of a key.
 *
 * Two values give the same bytes just when GROUP BY puts them in one group, and
 * the bytes do not depend on the server: not on its encoding, byte order or OIDs.
 */
#ifndef SKETCH_PG_KEY_H
#define SKETCH_PG_KEY_H

#include "lib/stringinfo.h"

#include "pg/keys/key_scalar.h"

/* Encodes the values of one SQL type. */
typedef struct KeyCodec
{
	Oid type; /* the base type; ANYENUMOID for an enum, RECORDOID for a row */
	KeyForm form;
	char *kind;
	struct RowCodec *row;		/* NULL unless the type is a row */
	uint8 ipv6[IPV6_KEY_BYTES]; /* the address encoded last */

	/*
	 * Anonymous rows can differ from one value to the next.  This number changes
	 * when they do, so key_codec_kind() need not be asked again until then.
	 */
	uint32 generation;

	/* If the query casts rows to text: their kind, with one of these codes for each scalar. */
	const char *padded_fields;
} KeyCodec;

#define FIELD_PADDED 'c'
#define FIELD_NOT_PADDED '-'

#pragma GCC visibility push(hidden)

/* Allocates in the current memory context.  Refuses what cannot be a key. */
extern KeyCodec *key_codec_create(Oid type, Oid collation);

/* The kind of the value encoded last. */
extern const char *key_codec_kind(KeyCodec *codec);

/* The part of key_encode() that handles rows. */
extern Key row_codec_encode(struct RowCodec *codec, Datum value);

/* Appends a field of a row key; "key" is NULL for a NULL. */
extern void key_append_field(StringInfo row, const Key *key);

#pragma GCC visibility pop

static inline Oid
key_codec_type(const KeyCodec *codec)
{
	return codec->type;
}

/*
 * The result may point into "value", into the current memory context, or into
 * the codec, where it lasts until the codec encodes another value.
 */
static ALWAYS_INLINE Key
key_encode(KeyCodec *codec, Datum value)
{
	Key key;

	if (LIKELY(key_try_encode(codec->form, value, &key)))
		return key;
	if (codec->row != NULL)
		return row_codec_encode(codec->row, value);
	if (codec->form == KEY_FORM_INET)
		return key_encode_inet(value, codec->ipv6);
	return key_encode_scalar(codec->type, value);
}

#endif
