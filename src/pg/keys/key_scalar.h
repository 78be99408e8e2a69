/*
 * key_scalar.h
 *		Which types other than rows can be keys, and the bytes of their values.
 */
#ifndef SKETCH_PG_KEY_SCALAR_H
#define SKETCH_PG_KEY_SCALAR_H

#include <sys/socket.h>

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

#pragma GCC visibility push(hidden)

/* Refuse a base type that is no scalar key, and a collation whose equal texts can differ. */
extern void key_check_type(Oid type);
extern void key_check_collation(Oid collation);

/* These take a base type that key_check_type() accepts, or ANYENUMOID for any enum. */
extern char key_scalar_kind(Oid type);
extern KeyForm key_scalar_form(Oid type);
extern Key key_encode_scalar(Oid type, Datum value);

/* The key with these bytes.  Fails if they exceed the limit on the length of a key. */
extern Key key_of_checked_bytes(const void *data, size_t length);

#pragma GCC visibility pop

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

#endif
