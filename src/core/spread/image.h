/*
 * image.h
 *		A finished spread sketch in memory, and the hashes that it is made of.
 *
 * While its pairs fit the capacity, a spread sketch is an exact Summary whose
 * names are the pairs.  Beyond that it is a SpreadImage.
 */
#ifndef SKETCH_IMAGE_H
#define SKETCH_IMAGE_H

#include "core/spread/coupons.h"

#define PAIR_HASH_BYTES 8
#define PAIR_TAG_BITS 24

/* Estimates stop here, so that a few can be added without overflow. */
#define SPREAD_MAX_TOTAL (UINT64_C(1) << 60)

/* The other values are listed while there are at most this many, as periods often are. */
#define OTHERS_MAX 1024

/*
 * The significant bits kept of the hashes of sampled keys and pairs.  Of n
 * sampled keys, about one in 2^27 / n then shares its hash with another.
 */
#define SPREAD_PRECISION 26

typedef struct SpreadName
{
	Key key;
	Coupons coupons;
	bool complete; /* no pair of this key was ever lost */
} SpreadName;

typedef struct SpreadImage
{
	uint32_t name_count;
	SpreadName *names; /* by key_compare() */
	bool has_unnamed;

	/* If not 0, the total as it was estimated before hc_forget took a name that it rested on. */
	uint64_t kept_total;

	/* A sample of the keys; sampled[i] are all the coupons of its entry i. */
	Sample keys;
	Coupons *sampled;

	/* A sample of the pairs, each with its key's tag: gives the total, and bounds any key.  Pairs
	 * of two keys can have one hash. */
	Sample pairs;

	/* All other values, or a threshold of 0 if there are too many. */
	Sample others;
} SpreadImage;

extern Sample spread_sample_cut(Sample sample, uint32_t wanted);

/* How many of the listed other values have each coupon, or NULL if they are not listed. */
extern uint16_t *spread_others_by_coupon(const SpreadImage *image, Arena *arena);

static inline uint32_t
spread_pair_sample_size(const Settings *settings)
{
	return (uint32_t) max_u64(settings->sample, 1024);
}

/*
 * Numbers the integers that have at most "precision" significant bits, in order,
 * as a floating-point format does.  Any other is rounded down to one of those.
 */
static inline uint64_t
float_code(uint64_t value, uint32_t precision)
{
	const uint32_t exponent = bit_length(value | UINT64_C(1) << (precision - 1)) - precision;

	return ((uint64_t) exponent << (precision - 1)) + (value >> exponent);
}

/* The least integer that has this float_code(). */
static inline uint64_t
float_value(uint64_t code, uint32_t precision)
{
	const uint64_t exponent = less_u64(code >> (precision - 1), 1);

	return (code - (exponent << (precision - 1))) << exponent;
}

/* A sample hash, or a threshold, in 31 bits. */
static inline uint32_t
spread_code(uint64_t hash)
{
	return (uint32_t) float_code(hash, SPREAD_PRECISION);
}

/* The least hash of a code. */
static inline uint64_t
spread_hash(uint32_t code)
{
	return float_value(code, SPREAD_PRECISION);
}

static inline uint64_t
pair_tag(uint64_t key_hash)
{
	return key_hash >> (64 - PAIR_TAG_BITS);
}

/* A pair as one key: the key's bytes, then the hash of the other value. */
static inline Key
pair_join(Key key, uint64_t other_hash, Arena *arena)
{
	const uint32_t length = key_length(key);
	uint8_t *const bytes = arena_alloc(arena, length + PAIR_HASH_BYTES);

	memcpy(bytes, key_data(&key), length);
	store_le64(bytes + length, other_hash);
	return key_of_bytes(bytes, length + PAIR_HASH_BYTES);
}

static inline Key
pair_split(const Key *pair, uint64_t *other_hash)
{
	const uint32_t length = key_length(*pair) - PAIR_HASH_BYTES;

	*other_hash = load_le64(key_data(pair) + length);
	return key_of_bytes(key_data(pair), length);
}

#endif
