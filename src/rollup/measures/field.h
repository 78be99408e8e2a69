/*
 * field.h
 *		The inputs of sketch measures, as the queue holds them for each row.
 *
 * rows/layout.h says which fields a row has.
 */
#ifndef SKETCH_ROLLUP_FIELD_H
#define SKETCH_ROLLUP_FIELD_H

#include "base/key.h"
#include "rollup/measures/packing.h"

#pragma GCC visibility push(hidden)

/* Each begins with a number, which is 0 for a NULL and where no measure's filter wants it. */
typedef enum FieldForm
{
	FIELD_FLAG,	  /* 1 if a filter is true */
	FIELD_KEY,	  /* 1 + the length of a key, then its bytes */
	FIELD_KEYS,	  /* the number of an array's elements that are not NULL, then each as a key */
	FIELD_WEIGHT, /* the weight */
} FieldForm;

/* A field of one row, where it lies among the packed bytes.  Its length has been checked. */
typedef struct FieldValue
{
	uint64 number; /* the one that the field begins with */
	const uint8 *data;
	const uint8 *end;
} FieldValue;

/* The key in a FIELD_KEY that is not NULL. */
static inline Key
field_key(const FieldValue *value)
{
	return key_of_bytes(value->data, value->number - 1);
}

/* The next key of a FIELD_KEYS. */
static inline Key
unpack_key(Unpacker *in)
{
	const uint64 length = unpack_number(in) - 1;

	unpack_require(length <= KEY_MAX_BYTES);
	return key_of_bytes(unpack_bytes(in, length), length);
}

#pragma GCC visibility pop

#endif
