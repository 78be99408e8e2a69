/*
 * key.h
 *		From a SQL value to the bytes of a key.
 *
 * Two values give the same bytes just when GROUP BY puts them in one group, and
 * the bytes do not depend on the server: not on its encoding, byte order or OIDs.
 */
#ifndef SKETCH_PG_KEY_H
#define SKETCH_PG_KEY_H

#include <sys/socket.h>

#include "lib/stringinfo.h"
#include "nodes/nodes.h"
#include "utils/inet.h"
#include "utils/uuid.h"

#include "core/summary/kind.h"
#include "pg/datum/value.h"

/* The common types, most of whose values become keys without a call. */
typedef enum KeyForm
{
	KEY_FORM_OTHER = 0,
	KEY_FORM_BYTES, /* bytea, or text that is UTF-8 already */
	KEY_FORM_INT2,
	KEY_FORM_INT4,
	KEY_FORM_INT8, /* timestamps too */
	KEY_FORM_UUID,
	KEY_FORM_INET
} KeyForm;

/* An address, then the length of its mask. */
#define IPV4_KEY_BYTES 5
#define IPV6_KEY_BYTES 17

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

/* key.c */

/* Allocates in the current memory context.  Refuses what cannot be a key. */
extern KeyCodec *key_codec_create(Oid type, Oid collation);
extern KeyCodec *key_codec_for_field(Oid type, Oid collation, KeyCodec *outermost, int depth);

/* The kind of the value encoded last. */
extern const char *key_codec_kind(KeyCodec *codec);

/* Refuse a base type that is no scalar key, and a collation whose equal texts can differ. */
extern void key_check_type(Oid type);
extern void key_check_collation(Oid collation);

/* key_call.c */

/* The codec for an argument of a function or of an aggregate's transition function. */
extern KeyCodec *key_codec_for_argument(FunctionCallInfo fcinfo, int argument);
extern void key_check_expression(const Node *argument);
extern bool aggregate_has_transition(Oid aggregate, Oid function);

/* key_row.c */

extern struct RowCodec *row_codec_create(Oid type, KeyCodec *outermost, int depth);
extern Key row_codec_encode(struct RowCodec *codec, Datum value);
extern const char *row_codec_kind(struct RowCodec *codec);

/* Appends a field of a row key; "key" is NULL for a NULL. */
extern void key_append_field(StringInfo row, const Key *key);

/* key_scalar.c */

extern Key key_encode_scalar(Oid type, Datum value);
extern Key key_of_checked_bytes(const void *data, size_t length);

#pragma GCC visibility pop

static inline Oid
key_codec_type(const KeyCodec *codec)
{
	return codec->type;
}

/* Can the value be read where it is? */
static ALWAYS_INLINE bool
varlena_is_plain(const struct varlena *value)
{
	return !VARATT_IS_EXTERNAL(value) && !VARATT_IS_COMPRESSED(value);
}

static ALWAYS_INLINE bool
key_try_inet(const inet *address, Key *key)
{
	if (UNLIKELY(!varlena_is_plain((const struct varlena *) address) ||
				 ip_family(address) != PGSQL_AF_INET))
		return false;
	*key =
		key_of_word(load_le32(ip_addr(address)) | (uint64) ip_bits(address) << 32, IPV4_KEY_BYTES);
	return true;
}

/* The key of an IPv6 address points into "room". */
static ALWAYS_INLINE Key
key_encode_inet(Datum value, uint8 room[IPV6_KEY_BYTES])
{
	const inet *address = (const inet *) DatumGetPointer(value);
	Key key;

	if (UNLIKELY(!varlena_is_plain((const struct varlena *) address)))
		address = DatumGetInetPP(value);
	if (key_try_inet(address, &key))
		return key;
	memcpy(room, ip_addr(address), IPV6_KEY_BYTES - 1);
	room[IPV6_KEY_BYTES - 1] = ip_bits(address);
	return key_of_bytes(room, IPV6_KEY_BYTES);
}

/* key_encode() for the values that need no call.  Returns false for the others. */
static ALWAYS_INLINE bool
key_try_encode(KeyForm form, Datum value, Key *key)
{
	const struct varlena *const string = (const struct varlena *) DatumGetPointer(value);

	switch (form)
	{
		case KEY_FORM_BYTES:
			if (UNLIKELY(!varlena_is_plain(string) || VARSIZE_ANY_EXHDR(string) > KEY_MAX_BYTES))
				return false;
			*key = key_of_bytes((const uint8 *) VARDATA_ANY(string), VARSIZE_ANY_EXHDR(string));
			return true;
		case KEY_FORM_INT2:
			*key = key_of_signed(DatumGetInt16(value), sizeof(int64));
			return true;
		case KEY_FORM_INT4:
			*key = key_of_signed(DatumGetInt32(value), sizeof(int64));
			return true;
		case KEY_FORM_INT8:
			*key = key_of_signed(DatumGetInt64(value), sizeof(int64));
			return true;
		case KEY_FORM_UUID:
			*key = key_of_bytes(DatumGetUUIDP(value)->data, UUID_LEN);
			return true;
		case KEY_FORM_INET:
			return key_try_inet((const inet *) DatumGetPointer(value), key);
		case KEY_FORM_OTHER:
			break;
	}
	return false;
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
