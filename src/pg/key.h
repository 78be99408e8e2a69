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

#include "core/summary/kind.h"
#include "pg/value.h"

#pragma GCC visibility push(hidden)

typedef struct KeyCodec KeyCodec;

/* Allocates in the current memory context.  Refuses what cannot be a key. */
extern KeyCodec *key_codec_create(Oid type, Oid collation);

/* The codec for an argument of a function or of an aggregate's transition function. */
extern KeyCodec *key_codec_for_argument(FunctionCallInfo fcinfo, int argument);

/* The result may point into "value" or the current memory context. */
extern Key key_encode(KeyCodec *codec, Datum value);
extern Key key_encode_scalar(Oid type, Datum value);

/* The base type; ANYENUMOID for an enum, RECORDOID for a row. */
extern Oid key_codec_type(const KeyCodec *codec);

/* Raises the error that key_encode() would. */
extern void key_codec_check(KeyCodec *codec, Datum value);

/* The kind of the value encoded last.  Only an anonymous row's can change. */
extern const char *key_codec_kind(KeyCodec *codec);

/* Appends a field of a row key; "key" is NULL for a NULL. */
extern void key_append_field(StringInfo row, const Key *key);
extern Key key_of_checked_bytes(const void *data, size_t length);

#pragma GCC visibility pop

#endif
