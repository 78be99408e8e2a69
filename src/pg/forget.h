/*
 * forget.h
 *		Erasing a key from a datum of type sketch.
 */
#ifndef SKETCH_PG_FORGET_H
#define SKETCH_PG_FORGET_H

#include "pg/key.h"

#pragma GCC visibility push(hidden)

/*
 * The sketch without the key's name, or NULL if it does not name the key.  The
 * key is read as item_as_key() reads it.  Allocates in the current context.
 */
extern struct varlena *value_forget(Datum value, KeyCodec *codec, Datum key);

#pragma GCC visibility pop

#endif
