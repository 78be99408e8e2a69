/*
 * item_parse.h
 *		From a value that a user asks about to a key of the sketch's kind.
 */
#ifndef SKETCH_PG_ITEM_PARSE_H
#define SKETCH_PG_ITEM_PARSE_H

#include "pg/keys/key.h"

#pragma GCC visibility push(hidden)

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
