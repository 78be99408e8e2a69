/*
 * item.h
 *		Keys as text that casts back to their type, whatever the session's settings.
 */
#ifndef SKETCH_PG_ITEM_H
#define SKETCH_PG_ITEM_H

#include "pg/keys/key.h"

#pragma GCC visibility push(hidden)

/* A datum of type text. */
extern Datum item_format(const char *kind, const Key *key);

/*
 * A value that a user asks about, as a key of a sketch of "kind": text is read
 * as an item, and an integer serves as any number, in the fields of a row too.
 * Any other kind is an error.
 */
extern Key item_as_key(const char *kind, KeyCodec *codec, Datum value);

/* The key that a text datum would name if all its text fields were char(n). */
extern Key item_without_padding(const char *kind, Datum item);

#pragma GCC visibility pop

#endif
