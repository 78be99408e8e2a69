/*
 * key.h
 *		A key, which is a string of bytes, and its hash.
 *
 * A key of up to 15 bytes is held in the Key itself, padded with zeros and
 * ended by its length, so that it is copied, compared and hashed as two words
 * with no branch on its length.  A longer Key points to bytes that belong to
 * someone else; see keystore.h for keeping one.
 */
#ifndef SKETCH_KEY_H
#define SKETCH_KEY_H

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/bits.h"

#if XXH_VERSION_NUMBER < 800
#error "XXH3 is stable only from xxHash 0.8.0"
#endif

#define KEY_MAX_BYTES (1024 * 1024)
#define KEY_INLINE_BYTES 15
#define KEY_FAR_MARK 0xFF

typedef union Key
{
	uint8_t bytes[16];
	uint64_t words[2];
	const uint8_t *far;
} Key;

/* A key of up to 8 bytes: the low "length" bytes of "value", least first. */
static inline Key
key_of_word(uint64_t value, uint32_t length)
{
	return (Key){.words = {LITTLE_ENDIAN_64(value), LITTLE_ENDIAN_64((uint64_t) length << 56)}};
}

/* A key from the words of another, which may hold a pointer. */
static ALWAYS_INLINE Key
key_of_words(uint64_t first, uint64_t second)
{
	const uint64_t words[2] = {first, second};
	Key key;

	memcpy(&key, words, sizeof(key));
	return key;
}

/* Where the piece of "size" bytes is, after the larger ones; or zeros, if there is none. */
static ALWAYS_INLINE const uint8_t *
piece_or_zeros(const uint8_t *data, size_t length, size_t size)
{
	static const uint8_t zeros[8] = {0};
	const uintptr_t piece = (uintptr_t) data + (length & (16 - 2 * size));
	const uintptr_t present = 0 - (uintptr_t) ((length & size) != 0);

	return (const uint8_t *) ((uintptr_t) zeros ^ ((piece ^ (uintptr_t) zeros) & present));
}

/*
 * Reads a piece of 8, 4, 2 and 1 bytes for each bit set in "length", and
 * zeros for each bit clear.  Lengths in text are too irregular to branch on.
 */
static ALWAYS_INLINE Key
key_pack(const uint8_t *data, size_t length)
{
	const uint64_t eight = load_le64(piece_or_zeros(data, length, 8));
	const uint64_t four = load_le32(piece_or_zeros(data, length, 4));
	const uint64_t two = load_le16(piece_or_zeros(data, length, 2));
	const uint64_t one = *piece_or_zeros(data, length, 1);
	const uint64_t tail = four | (two | one << (length & 2) * 8) << (length & 4) * 8;
	const uint64_t spills = 0 - (uint64_t) (length >> 3);

	return (Key){.words = {LITTLE_ENDIAN_64(eight | (tail & ~spills)),
						   LITTLE_ENDIAN_64((tail & spills) | (uint64_t) length << 56)}};
}

/* key_pack() in a few instructions, where all of the 16 bytes from "data" on may be read. */
static ALWAYS_INLINE Key
key_pack_padded(const uint8_t *data, size_t length)
{
	static const uint8_t masks[2 * sizeof(Key)] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF,
												   0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};
	const uint8_t *const mask = &masks[sizeof(Key) - length];
	const uint64_t first = load_le64(data) & load_le64(mask);
	const uint64_t second = load_le64(data + 8) & load_le64(mask + 8);

	return (Key){
		.words = {LITTLE_ENDIAN_64(first), LITTLE_ENDIAN_64(second | (uint64_t) length << 56)}};
}

static ALWAYS_INLINE Key
key_of_bytes(const uint8_t *data, size_t length)
{
	Key key = {.words = {0, LITTLE_ENDIAN_64(length | (uint64_t) KEY_FAR_MARK << 56)}};

	if (LIKELY(length <= KEY_INLINE_BYTES))
		return key_pack(data, length);
	key.far = data;
	return key;
}

static inline bool
key_is_far(Key key)
{
	return LITTLE_ENDIAN_64(key.words[1]) >> 56 == KEY_FAR_MARK;
}

static inline uint32_t
key_length(Key key)
{
	const uint64_t word = LITTLE_ENDIAN_64(key.words[1]);

	return (uint32_t) (key_is_far(key) ? word : word >> 56);
}

static inline const uint8_t *
key_data(const Key *key)
{
	return key_is_far(*key) ? key->far : key->bytes;
}

/*
 * Most long keys are a uuid, an address, a short row or a URL.  Up to this many
 * bytes, four pieces of 16 that may overlap cover a key of any length, with no
 * call and no branch on the length.
 */
#define KEY_PIECES 4
#define KEY_PIECE_BYTES 16

static ALWAYS_INLINE size_t
piece_offset(size_t piece, size_t length)
{
	return piece == 0 ? 0 : min_u64(piece * KEY_PIECE_BYTES, length - KEY_PIECE_BYTES);
}

/* memcpy() for the bytes of a long key. */
static ALWAYS_INLINE uint8_t *
far_bytes_copy(uint8_t *to, const uint8_t *from, size_t length)
{
	if (length > (size_t) KEY_PIECES * KEY_PIECE_BYTES)
		return memcpy(to, from, length);
#pragma GCC unroll 4
	for (size_t piece = 0; piece < KEY_PIECES; piece++)
		memcpy(to + piece_offset(piece, length), from + piece_offset(piece, length),
			   KEY_PIECE_BYTES);
	return to;
}

/* Compares the bytes of two long keys of one length.  The result is 0 if they are the same. */
static ALWAYS_INLINE uint64_t
far_bytes_differ(const uint8_t *a, const uint8_t *b, size_t length)
{
	typedef uint64_t Piece __attribute__((vector_size(KEY_PIECE_BYTES)));
	Piece difference = {0, 0};

	if (length > (size_t) KEY_PIECES * KEY_PIECE_BYTES)
		return memcmp(a, b, length) != 0;
#pragma GCC unroll 4
	for (size_t piece = 0; piece < KEY_PIECES; piece++)
	{
		Piece of_a;
		Piece of_b;

		memcpy(&of_a, a + piece_offset(piece, length), sizeof(Piece));
		memcpy(&of_b, b + piece_offset(piece, length), sizeof(Piece));
		difference |= of_a ^ of_b;
	}
	return difference[0] | difference[1];
}

static inline bool
key_equal(Key a, Key b)
{
	if (a.words[1] != b.words[1])
		return false;
	return key_is_far(a) ? memcmp(a.far, b.far, key_length(a)) == 0 : a.words[0] == b.words[0];
}

/* Starts to fetch both ends of a long key.  A short one stands in for itself. */
static ALWAYS_INLINE void
key_prefetch(const Key *key)
{
	__builtin_prefetch(key_data(key));
	__builtin_prefetch(key_data(key) + key_length(*key));
}

/* Byte order, with a prefix first. */
static inline int
key_compare(const Key *a, const Key *b)
{
	if (key_is_far(*a) || key_is_far(*b))
	{
		const uint32_t a_length = key_length(*a);
		const uint32_t b_length = key_length(*b);
		const int order = memcmp(key_data(a), key_data(b), min_u64(a_length, b_length));

		return order != 0 ? order : (a_length > b_length) - (a_length < b_length);
	}

	const int word = a->words[0] == b->words[0];
	const uint64_t x = BIG_ENDIAN_64(a->words[word]);
	const uint64_t y = BIG_ENDIAN_64(b->words[word]);

	return (x > y) - (x < y);
}

/* Flattened: with the length known, XXH3 comes down to one multiplication and a mix. */
static inline __attribute__((flatten)) uint64_t
key_hash_short(Key key, uint64_t seed)
{
	return XXH3_64bits_withSeed(key.bytes, sizeof(key.bytes), seed);
}

/* XXH3 of a long key's bytes, or of a short key's 16.  Part of the stored format. */
static ALWAYS_INLINE uint64_t
key_hash(Key key, uint64_t seed)
{
	if (UNLIKELY(key_is_far(key)))
		return XXH3_64bits_withSeed(key.far, key_length(key), seed);
	return key_hash_short(key, seed);
}

/*
 * Where a hash falls in an array of any width.  The order of hashes is the
 * same at every width, so a wide array folds into a narrow one by neighbours.
 */
static inline uint32_t
hash_position(uint64_t hash, uint32_t width)
{
	return (uint32_t) ((hash >> 32) * width >> 32);
}

/* The positions, "first" to "last", at "to_width" of the hashes at "position". */
typedef struct Span
{
	uint32_t first;
	uint32_t last;
} Span;

static inline Span
position_span(uint32_t position, uint32_t width, uint32_t to_width)
{
	return (Span){.first = (uint32_t) ((uint64_t) position * to_width / width),
				  .last = (uint32_t) ((((uint64_t) position + 1) * to_width - 1) / width)};
}

#endif
