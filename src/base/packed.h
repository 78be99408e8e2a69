/*
 * packed.h
 *		An array of counts that are no wider than the largest of them needs.
 *
 * Counts go up to 2^63 - 1, but in most streams nearly all fit in a byte or
 * two.  So all items have one size, of 4, 8, 16, 32 or 64 bits, which grows
 * when a value would not fit.  No item ever saturates or wraps.
 */
#ifndef SKETCH_PACKED_H
#define SKETCH_PACKED_H

#include "base/bits.h"

typedef struct Packed
{
	void *items;
	uint64_t limit; /* the most that an item holds at its present size */
	uint32_t length;
	uint32_t bits;
	Arena *arena;
} Packed;

extern void packed_init(Packed *packed, uint32_t length, uint32_t bits, Arena *arena);
extern void packed_widen(Packed *packed, uint64_t value, uint32_t fold);

/* "bits" must be the array's.  A loop that passes a constant is spared the switch. */
static ALWAYS_INLINE uint64_t
packed_load(const void *items, uint32_t index, uint32_t bits)
{
	switch (bits)
	{
		case 4:
			return ((const uint8_t *) items)[index / 2] >> index % 2 * 4 & 0xF;
		case 8:
			return ((const uint8_t *) items)[index];
		case 16:
			return ((const uint16_t *) items)[index];
		case 32:
			return ((const uint32_t *) items)[index];
		default:
			return ((const uint64_t *) items)[index];
	}
}

/* The caller sees to it that the result, modulo 2^64, is within the limit. */
static ALWAYS_INLINE void
packed_bump(void *items, uint32_t index, uint64_t amount, uint32_t bits)
{
	switch (bits)
	{
		case 4:
			((uint8_t *) items)[index / 2] += (uint8_t) (amount << index % 2 * 4);
			break;
		case 8:
			((uint8_t *) items)[index] += (uint8_t) amount;
			break;
		case 16:
			((uint16_t *) items)[index] += (uint16_t) amount;
			break;
		case 32:
			((uint32_t *) items)[index] += (uint32_t) amount;
			break;
		default:
			((uint64_t *) items)[index] += amount;
			break;
	}
}

static inline size_t
packed_bytes(const Packed *packed)
{
	return (size_t) (((uint64_t) packed->length * packed->bits + 7) / 8);
}

/* The smallest size of item that holds "value", if that is above 4 bits. */
static inline uint32_t
packed_bits_for(uint64_t value)
{
	return (uint32_t) power_of_two_above(bit_length(value));
}

static ALWAYS_INLINE uint64_t
packed_get(const Packed *packed, uint32_t index)
{
	return packed_load(packed->items, index, packed->bits);
}

/* The largest of the items from "first" to before "end". */
static inline uint64_t
packed_largest(const Packed *packed, uint32_t first, uint32_t end)
{
	uint64_t largest = 0;

	if (packed->bits == 4 && first % 2 == 0 && end % 2 == 0)
	{
		/* Two at a time.  The largest byte has the largest upper half. */
		const uint8_t *const bytes = packed->items;
		uint64_t largest_byte = 0;

		for (uint32_t i = first / 2; i < end / 2; i++)
		{
			largest = max_u64(largest, bytes[i] & 0xF);
			largest_byte = max_u64(largest_byte, bytes[i]);
		}
		return max_u64(largest, largest_byte >> 4);
	}
	for (uint32_t index = first; index < end; index++)
		largest = max_u64(largest, packed_get(packed, index));
	return largest;
}

static ALWAYS_INLINE void
packed_prefetch(const Packed *packed, uint32_t index)
{
	__builtin_prefetch((const uint8_t *) packed->items + (uint64_t) index * packed->bits / 8);
}

static ALWAYS_INLINE void
packed_set(Packed *packed, uint32_t index, uint64_t value)
{
	if (UNLIKELY(value > packed->limit))
		packed_widen(packed, value, 1);
	packed_bump(packed->items, index, value - packed_get(packed, index), packed->bits);
}

#endif
