/*
 * packing.h
 *		Numbers and strings in the bytea columns of a rollup, the same on every machine.
 */
#ifndef SKETCH_ROLLUP_PACKING_H
#define SKETCH_ROLLUP_PACKING_H

#include "lib/stringinfo.h"

#include "base/varint.h"

typedef struct Unpacker
{
	const uint8 *next;
	const uint8 *end;
} Unpacker;

static inline void
pack_bytes(StringInfo out, const void *data, size_t size)
{
	if (unlikely((size_t) (out->maxlen - out->len) <= size))
		enlargeStringInfo(out, (int) size);
	if (data != NULL)
		memcpy(out->data + out->len, data, size);
	out->len += (int) size;
}

static inline void
pack_number(StringInfo out, uint64 value)
{
	if (unlikely(out->maxlen - out->len <= VARINT_MAX_BYTES))
		enlargeStringInfo(out, VARINT_MAX_BYTES);
	out->len = (int) (varint_put((uint8 *) out->data + out->len, value) - (uint8 *) out->data);
}

/* The sign goes in the lowest bit, so that small negative numbers are short too. */
static inline void
pack_signed(StringInfo out, int64 value)
{
	pack_number(out, ((uint64) value << 1) ^ (value < 0 ? PG_UINT64_MAX : 0));
}

static inline void
pack_word(StringInfo out, uint64 value)
{
	value = LITTLE_ENDIAN_64(value);
	pack_bytes(out, &value, sizeof(value));
}

/* A buffer of about that size.  initStringInfo() would take a kilobyte for each. */
static inline StringInfoData
pack_begin(int size)
{
	return (StringInfoData){.data = palloc(size), .maxlen = size};
}

/* The owner can write anything to a rollup's tables, so every read is checked. */
static inline void
unpack_require(bool holds)
{
	if (unlikely(!holds))
		ereport(ERROR, (errcode(ERRCODE_DATA_CORRUPTED),
						errmsg("a row in the tables of a rollup is damaged")));
}

static inline const uint8 *
unpack_bytes(Unpacker *in, uint64 size)
{
	const uint8 *data = in->next;

	unpack_require(size <= (uint64) (in->end - in->next));
	in->next += size;
	return data;
}

static inline uint64
unpack_number(Unpacker *in)
{
	uint64 value = 0;

	unpack_require(varint_try_get(&in->next, in->end, &value));
	return value;
}

static inline int64
unpack_signed(Unpacker *in)
{
	const uint64 value = unpack_number(in);

	return (int64) ((value >> 1) ^ (0 - (value & 1)));
}

static inline uint64
unpack_word(Unpacker *in)
{
	return load_le64(unpack_bytes(in, sizeof(uint64)));
}

#endif
