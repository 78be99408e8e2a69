/*
 * image.h
 *		A finished spread sketch in memory, and the hashes that it is made of.
 *
 * While its pairs fit the capacity, a spread sketch is an exact Summary whose
 * names are the pairs.  Beyond that it is a SpreadImage.
 *
 * Only the heaviest keys have a name.  But a key that matters in a month may be
 * light on each of its days, so the next keys have a *mark*: their set, under 40
 * bits of their hash.  A key of one value then takes about 4 bytes.  A union joins
 * marks with each other, and with the name that any one part has for the key.
 *
 * What is dropped even so is bounded, as in Manku and Motwani's lossy counting.
 * The image knows the most values that a key without a set can have, and each set
 * the most that it can lack.  For example, a key that 2 of 30 parts name, and of
 * which each of the others may have dropped 3 values, has lost at most 84.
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

/* A loss is rounded up to this many significant bits, so that its float_code() has 16. */
#define LOSS_PRECISION 11

/* The loss of a key for which only the sample of pairs gives a bound, as in formats 1 and 2. */
#define LOSS_UNKNOWN COUPON_MAX_VALUES

/*
 * A year of hourly parts has about 10^8 marks.  At this length a name then meets
 * the mark of another key once in 10,000 times, well within the 99% of the bounds.
 */
#define FINGERPRINT_BITS 40

/* Where an inline Key has its length, a mark has this, which no length is. */
#define MARK_LENGTH 0xFE

/* A name, or a mark, whose "key" is from mark_key(). */
typedef struct SpreadName
{
	Key key;
	Coupons coupons;
	uint64_t lost; /* at most this many values of the key are missing from the set */
} SpreadName;

typedef struct SpreadImage
{
	uint32_t name_count;
	SpreadName *names; /* by key_compare() */

	/* By rising fingerprint.  No name has the fingerprint of one. */
	uint32_t mark_count;
	SpreadName *marks;

	uint64_t unseen; /* no key without a name or a mark has more values */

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

/* The count of a set, in integers, given the above and the number of listed values. */
extern uint64_t spread_set_values(const Coupons *set, const uint16_t *others_at, uint32_t others);

/* A salt for spread_tie(), from the lowest sampled pair. */
extern uint32_t spread_image_salt(const SpreadImage *image);

static inline bool
spread_has_unnamed(const SpreadImage *image)
{
	return image->mark_count > 0 || image->unseen > 0;
}

/* Names and marks together.  It is what the working state has room for. */
static inline uint32_t
spread_set_limit(const Settings *settings)
{
	return 2 * settings_working_names(settings);
}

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

/* The code of the least loss from "values" up that has one.  It is 0 only for 0. */
static inline uint16_t
loss_code(uint64_t values)
{
	if (LIKELY(values < 1 << LOSS_PRECISION))
		return (uint16_t) values;
	return (uint16_t) (float_code(min_u64(values, LOSS_UNKNOWN) - 1, LOSS_PRECISION) + 1);
}

static inline uint64_t
loss_value(uint16_t code)
{
	return LIKELY(code < 1 << LOSS_PRECISION) ? code : float_value(code, LOSS_PRECISION);
}

/* The most values that the key of a name or mark can have. */
static inline uint64_t
spread_name_most(const SpreadName *name)
{
	return coupons_most(&name->coupons) + name->lost;
}

/* Makes "unseen" cover a key that is left without a set.  No key has more values than there are. */
static inline void
spread_cover(SpreadImage *image, uint64_t values)
{
	if (image->others.size > 0)
		values = min_u64(values, image->others.size);
	image->unseen = max_u64(image->unseen, loss_value(loss_code(values)));
}

static inline uint64_t
hash_fingerprint(uint64_t key_hash)
{
	return key_hash >> (64 - FINGERPRINT_BITS);
}

/* In a list by rising fingerprint, has another entry the fingerprint of this one? */
static inline bool
spread_is_shared(const Ranked *list, uint32_t count, uint32_t index)
{
	return (index > 0 && list[index - 1].rank == list[index].rank) ||
		   (index + 1 < count && list[index + 1].rank == list[index].rank);
}

static inline Key
mark_key(uint64_t fingerprint)
{
	return key_of_word(fingerprint, MARK_LENGTH);
}

static inline bool
key_is_mark(Key key)
{
	return LITTLE_ENDIAN_64(key.words[1]) >> 56 == MARK_LENGTH;
}

/* The fingerprint of a name or a mark. */
static ALWAYS_INLINE uint64_t
key_fingerprint(Key key, uint64_t seed)
{
	return key_is_mark(key) ? LITTLE_ENDIAN_64(key.words[0])
							: hash_fingerprint(key_hash(key, seed));
}

/*
 * Breaks ties between keys.  In a part of one period all keys look alike.  Were
 * their order the same in every part, the keys at its end would never get a name,
 * however long they persist.  So it is salted with the hash of one of the part's
 * pairs.  The multiplier is 2^32 over the golden ratio.
 */
static inline uint32_t
spread_tie(uint64_t fingerprint, uint32_t salt)
{
	return ((uint32_t) fingerprint ^ salt) * UINT32_C(0x9E3779B9);
}

/* A rank of 48 bits: by a number of values, and then by spread_tie(). */
static inline uint64_t
spread_rank(uint64_t values, uint32_t tie)
{
	return (uint64_t) loss_code(values) << 32 | tie;
}

/* A sampled pair as one word. */
static inline uint64_t
pair_word(uint32_t code, uint64_t tag)
{
	return (uint64_t) code << PAIR_TAG_BITS | tag;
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
