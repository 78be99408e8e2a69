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

#pragma GCC visibility pop

#endif
