/*
 * kind.h
 *		The kinds of key, and which bytes are a key of each.
 *
 * A kind is written as a string: one letter for a scalar, or the kinds of a
 * row's fields in parentheses, such as "(nni)".  It is stored, so it names no
 * OID.  Each value has exactly one encoding; docs/internals/format.md lists them.
 */
#ifndef SKETCH_KIND_H
#define SKETCH_KIND_H

#include "base/key.h"

typedef enum KindCode
{
	KIND_BOOLEAN = 'b',
	KIND_DATE = 'd',
	KIND_ENUM = 'e',
	KIND_FLOAT4 = 'f',
	KIND_FLOAT8 = 'g',
	KIND_INTEGER = 'i',
	KIND_MACADDR = 'm',
	KIND_INET = 'n',
	KIND_NUMERIC = 'p',
	KIND_TIMESTAMP = 's',
	KIND_TEXT = 't',
	KIND_UUID = 'u',
	KIND_BYTEA = 'y',
	KIND_TIMESTAMPTZ = 'z',
	KIND_ROW = '(',
	KIND_ROW_END = ')'
} KindCode;

#define KIND_MAX_LENGTH 255
#define KIND_MAX_DEPTH 4 /* the quotes in a row's text double at each level */

#define FLOAT4_NAN_BITS UINT32_C(0x7FC00000)
#define FLOAT8_NAN_BITS UINT64_C(0x7FF8000000000000)

extern bool kind_valid(const char *kind);
extern const char *kind_skip(const char *kind);
extern char *kind_describe(const char *kind, Arena *arena);
extern bool kind_accepts(const char *kind, const uint8_t *data, size_t length);

/* A field of a row key: its length plus one as a varint, or 0 for NULL, then its bytes. */
typedef struct Field
{
	bool is_null;
	const uint8_t *data;
	size_t length;
} Field;

extern bool field_next(const uint8_t **cursor, const uint8_t *end, Field *field);

/* Numbers are big-endian with the sign bit flipped, so that byte order is numeric order. */
static inline Key
key_of_signed(int64_t value, uint32_t bytes)
{
	return key_of_word(__builtin_bswap64((uint64_t) value << (64 - 8 * bytes)) ^ 0x80, bytes);
}

static inline int64_t
signed_of_bytes(const uint8_t *data, size_t length)
{
	uint64_t value = (uint64_t) ((int64_t) data[0] - 0x80);

	for (size_t i = 1; i < length; i++)
		value = value << 8 | data[i];
	return (int64_t) value;
}

#endif
