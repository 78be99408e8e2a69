/*
 * bits.h
 *		Integer helpers that give the same result on every CPU.
 */
#ifndef SKETCH_BITS_H
#define SKETCH_BITS_H

#include <string.h>

#include "base/host.h"

/* No count exceeds this, so the sum of two counts never wraps a uint64_t. */
#define COUNT_MAX ((uint64_t) INT64_MAX)

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define LITTLE_ENDIAN_16(value) __builtin_bswap16(value)
#define LITTLE_ENDIAN_32(value) __builtin_bswap32(value)
#define LITTLE_ENDIAN_64(value) __builtin_bswap64(value)
#define BIG_ENDIAN_64(value) (value)
#else
#define LITTLE_ENDIAN_16(value) (value)
#define LITTLE_ENDIAN_32(value) (value)
#define LITTLE_ENDIAN_64(value) (value)
#define BIG_ENDIAN_64(value) __builtin_bswap64(value)
#endif

static inline uint16_t
load_le16(const uint8_t *from)
{
	uint16_t value;

	memcpy(&value, from, sizeof(value));
	return LITTLE_ENDIAN_16(value);
}

static inline uint32_t
load_le32(const uint8_t *from)
{
	uint32_t value;

	memcpy(&value, from, sizeof(value));
	return LITTLE_ENDIAN_32(value);
}

static inline uint64_t
load_le64(const uint8_t *from)
{
	uint64_t value;

	memcpy(&value, from, sizeof(value));
	return LITTLE_ENDIAN_64(value);
}

static inline void
store_le64(uint8_t *to, uint64_t value)
{
	value = LITTLE_ENDIAN_64(value);
	memcpy(to, &value, sizeof(value));
}

static inline uint64_t
min_u64(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t
max_u64(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

static inline int64_t
min_i64(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static inline int64_t
max_i64(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

static inline uint64_t
clamp_u64(uint64_t value, uint64_t low, uint64_t high)
{
	return min_u64(max_u64(value, low), high);
}

/* a - b, or 0 if that would be negative */
static inline uint64_t
less_u64(uint64_t a, uint64_t b)
{
	return a > b ? a - b : 0;
}

/* The number of bits that "value" needs; 0 for 0. */
static inline uint32_t
bit_length(uint64_t value)
{
	return value == 0 ? 0 : 64 - (uint32_t) __builtin_clzll(value);
}

/* The smallest power of two that is at least "value", which is at least 1. */
static inline uint64_t
power_of_two_above(uint64_t value)
{
	return UINT64_C(1) << bit_length(value - 1);
}

/* value * numerator / denominator, rounded down, without overflow on the way */
static inline uint64_t
scale_u64(uint64_t value, uint32_t numerator, uint32_t denominator)
{
	return value / denominator * numerator + value % denominator * numerator / denominator;
}

#endif
