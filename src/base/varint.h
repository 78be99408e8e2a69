/*
 * varint.h
 *		Unsigned integers in as few bytes as their size allows.
 *
 * A varint has seven bits of the number in each byte, the lowest first.  The top
 * bit of a byte is set if another follows.  So 5 is 05, and 300 is AC 02.
 */
#ifndef SKETCH_VARINT_H
#define SKETCH_VARINT_H

#include "base/bits.h"

/* 64 bits, at seven to a byte. */
#define VARINT_MAX_BYTES 10

static inline size_t
varint_size(uint64_t value)
{
	return (bit_length(value | 1) + 6) / 7;
}

/* Writes the varint at "to", and returns the address after it. */
static ALWAYS_INLINE uint8_t *
varint_put(uint8_t *to, uint64_t value)
{
	for (; value >= 0x80; value >>= 7)
		*to++ = (uint8_t) (value | 0x80);
	*to++ = (uint8_t) value;
	return to;
}

/* Reads a varint that is known to be whole, and steps over it. */
static ALWAYS_INLINE uint64_t
varint_get(const uint8_t **next)
{
	uint64_t value = 0;

	for (uint32_t shift = 0;; shift += 7)
	{
		const uint8_t byte = *(*next)++;

		value |= (uint64_t) (byte & 0x7F) << shift;
		if (byte < 0x80)
			return value;
	}
}

/*
 * varint_get() for bytes from outside.  Returns false, and does not step, if the
 * varint runs past "end" or has more than 64 bits.
 */
static inline bool
varint_try_get(const uint8_t **next, const uint8_t *end, uint64_t *value)
{
	const size_t most = min_u64((uint64_t) (end - *next), VARINT_MAX_BYTES);
	size_t last = 0;

	while (last < most && (*next)[last] >= 0x80)
		last++;
	if (last == most || (last == VARINT_MAX_BYTES - 1 && (*next)[last] > 1))
		return false;
	*value = varint_get(next);
	return true;
}

#endif
