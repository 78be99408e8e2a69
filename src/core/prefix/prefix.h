/*
 * prefix.h
 *		Addresses and paths as strings of bits, and their order.
 *
 * An address lies in a network, and a page in a section, just when the bits of
 * the one begin with those of the other.  So one binary trie serves both:
 *
 *	 10.1.16.0/20	a byte for the family, then 20 bits of the address
 *	 /docs/a		the bytes of "/docs/a/"
 *
 * The slash that ends a path keeps /docs/ab from lying under /docs/a.  A trie of
 * segments would be the obvious choice for paths, but /products may have a million
 * light children, and only bits can sum those up in a few groups.
 */
#ifndef SKETCH_PREFIX_H
#define SKETCH_PREFIX_H

#include "base/sort.h"
#include "core/summary/kind.h"

#define FAMILY_BITS 8
#define FAMILY_IPV4 0
#define FAMILY_IPV6 1
#define IPV4_BITS 32
#define IPV6_BITS 128

/* Bits are read seven bytes at a time, which leaves a byte of a word for sorting by length. */
#define PREFIX_WORD_BITS 56

/* This many readable bytes must follow those of a prefix. */
#define PREFIX_PADDING 8

#define PREFIX_TOO_SHORT UINT32_MAX

/* Room for the bytes of any address. */
#define ADDRESS_ROOM ((FAMILY_BITS + IPV6_BITS) / 8 + PREFIX_PADDING)

typedef struct Prefix
{
	uint64_t head;		  /* the first word, from the top bit down, filled up with zeros */
	const uint8_t *bytes; /* all the bits; needed only if they do not fit "head" */
	uint64_t weight;
	uint32_t length;   /* in bits */
	bool is_collapsed; /* the weight lies somewhere under the prefix, rather than just at it */
} Prefix;

/* The prefix of a whole key of the kind "n" or "t".  It may point into "room". */
extern Prefix prefix_of_key(KindCode kind, const Key *key, uint8_t *room);

/* The other way, for a network or a section.  "room" has ADDRESS_ROOM or prefix_size() bytes. */
extern Key prefix_to_key(KindCode kind, const Prefix *prefix, uint8_t *room);

/*
 * The length of the network or section at "depth" that a prefix lies in, or
 * PREFIX_TOO_SHORT.  The second finds the next depth, given the length at one.
 */
extern uint32_t prefix_length_at(KindCode kind, const Prefix *prefix, uint32_t depth);
extern uint32_t prefix_length_after(KindCode kind, const Prefix *prefix, uint32_t length);

/* Writes prefix_size() bytes, the last filled up with zeros. */
extern void prefix_copy_bytes(const Prefix *prefix, uint8_t *to);

/* Each item of the result is an index into "prefixes", in the order of prefix_compare(). */
extern Ranked *prefix_order(const Prefix *prefixes, uint32_t count, Arena *arena);

/* The bytes that prefix_of_key() needs. */
static inline size_t
prefix_room(Key key)
{
	return (size_t) key_length(key) + 1 + PREFIX_PADDING;
}

static inline uint32_t
prefix_size(const Prefix *prefix)
{
	return (prefix->length + 7) / 8;
}

/* The first "bits" bits of a word, but no more than PREFIX_WORD_BITS. */
static inline uint64_t
leading_bits(uint64_t word, uint64_t bits)
{
	return word & ~(UINT64_MAX >> min_u64(bits, PREFIX_WORD_BITS));
}

/* The word that starts at bit "offset", a multiple of PREFIX_WORD_BITS. */
static inline uint64_t
prefix_word(const Prefix *prefix, uint32_t offset)
{
	if (offset == 0)
		return prefix->head;
	if (offset >= prefix->length)
		return 0;
	return leading_bits(__builtin_bswap64(load_le64(prefix->bytes + offset / 8)),
						prefix->length - offset);
}

/* Byte number "index", which must lie wholly within the prefix. */
static inline uint8_t
prefix_byte(const Prefix *prefix, uint32_t index)
{
	return index < PREFIX_WORD_BITS / 8 ? (uint8_t) (prefix->head >> (56 - 8 * index))
										: prefix->bytes[index];
}

static inline Prefix
prefix_of_bytes(const uint8_t *bytes, uint32_t length)
{
	return (Prefix){.head = leading_bits(__builtin_bswap64(load_le64(bytes)), length),
					.bytes = bytes,
					.length = length};
}

/* The first "length" bits, as a collapsed prefix without weight. */
static inline Prefix
prefix_cut(const Prefix *prefix, uint32_t length)
{
	return (Prefix){.head = leading_bits(prefix->head, length),
					.bytes = prefix->bytes,
					.length = length,
					.is_collapsed = true};
}

/* How many leading bits two prefixes share. */
static inline uint32_t
prefix_common(const Prefix *a, const Prefix *b)
{
	const uint32_t shorter = (uint32_t) min_u64(a->length, b->length);
	uint64_t difference = a->head ^ b->head;
	uint32_t offset = 0;

	while (difference == 0)
	{
		offset += PREFIX_WORD_BITS;
		if (offset >= shorter)
			return shorter;
		difference = prefix_word(a, offset) ^ prefix_word(b, offset);
	}
	return (uint32_t) min_u64(offset + (uint32_t) __builtin_clzll(difference), shorter);
}

static inline bool
prefix_covers(const Prefix *outer, const Prefix *inner)
{
	return prefix_common(outer, inner) == outer->length;
}

/*
 * The order in which a depth-first walk meets prefixes, so that all those under
 * one follow it.  Of two with the same bits, the collapsed one is first.
 */
static inline int
prefix_compare(const Prefix *a, const Prefix *b)
{
	if (LIKELY(a->head != b->head))
		return a->head < b->head ? -1 : 1;
	for (uint32_t offset = PREFIX_WORD_BITS; offset < min_u64(a->length, b->length);
		 offset += PREFIX_WORD_BITS)
	{
		const uint64_t x = prefix_word(a, offset);
		const uint64_t y = prefix_word(b, offset);

		if (x != y)
			return x < y ? -1 : 1;
	}
	if (a->length != b->length)
		return a->length < b->length ? -1 : 1;
	return b->is_collapsed - a->is_collapsed;
}

/* The length of a single address of the same family.  The prefix must have its family. */
static inline uint32_t
prefix_host_length(const Prefix *address)
{
	return FAMILY_BITS + (prefix_byte(address, 0) == FAMILY_IPV4 ? IPV4_BITS : IPV6_BITS);
}

/* prefix_of_key() for an IPv4 address, whose key is its four bytes and the length of its mask. */
static inline Prefix
prefix_of_ipv4(Key key)
{
	const uint32_t length = FAMILY_BITS + key.bytes[IPV4_BITS / 8];

	return (Prefix){.head = leading_bits(BIG_ENDIAN_64(key.words[0]) >> FAMILY_BITS, length),
					.length = length};
}

static inline bool
key_is_ipv4(KindCode kind, Key key)
{
	return kind == KIND_INET && !key_is_far(key);
}

#endif
