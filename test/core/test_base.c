/*
 * test_base.c
 *		The smallest parts, each against a plain version of itself.
 */
#include <stdlib.h>

#include "algorithms/match.h"
#include "core/format/column.h"
#include "core/format/format.h"
#include "input.h"

static int
compare_words(const void *a, const void *b)
{
	return (*(const uint64_t *) a > *(const uint64_t *) b) -
		   (*(const uint64_t *) a < *(const uint64_t *) b);
}

/* Up to COUNT_MAX: alike, evenly spread, or of every magnitude. */
static uint64_t *
random_words(size_t count)
{
	uint64_t *const words = ARENA_ARRAY(test_arena, uint64_t, count);
	const uint32_t shift = 1 + dice(63);
	const uint32_t more_shift = dice(2) == 0 ? 1 : 64;
	const uint64_t base = dice(2) == 0 ? 0 : COUNT_MAX - (UINT64_MAX >> shift);

	for (size_t i = 0; i < count; i++)
	{
		words[i] = dice_bits() >> shift;
		words[i] = base + (words[i] >> dice(more_shift));
	}
	return words;
}

TEST(a_column_reads_back_as_written)
{
	for (uint32_t round = 0; round < test_rounds(3000); round++)
	{
		const size_t count = dice_skewed(300);
		const uint64_t *const words = random_words(count);
		Writer writer = {.arena = test_arena};

		write_column(&writer, words, count);
		write_varint(&writer, UINT64_MAX);

		Reader reader = {test_arena, writer.data, writer.data + writer.size, FORMAT_VERSION};

		CHECK_LE(writer.size, 9 * count + 32);
		CHECK(memcmp(read_column(&reader, count), words, count * sizeof(uint64_t)) == 0);
		CHECK_EQ(read_varint(&reader), UINT64_MAX);
		CHECK_EQ(reader_left(&reader), 0);
		arena_reset(test_arena);
	}
}

TEST(sorting_is_stable_and_selection_agrees_with_it)
{
	for (uint32_t round = 0; round < test_rounds(500); round++)
	{
		const uint32_t count = 1 + dice_skewed(500);
		const uint32_t wanted = dice(count);
		uint64_t *const words = random_words(count);
		uint64_t *const sorted = ARENA_ARRAY(test_arena, uint64_t, count);
		Ranked *const items = ARENA_ARRAY(test_arena, Ranked, count);

		for (uint32_t i = 0; i < count; i++)
			items[i] = (Ranked){sorted[i] = words[i], i};
		qsort(sorted, count, sizeof(uint64_t), compare_words);
		CHECK_EQ(select_nth(words, count, wanted), sorted[wanted]);

		const bool *const chosen = select_largest(items, count, wanted, test_arena);

		sort_ranked(items, count, test_arena);
		for (uint32_t i = 0; i < count; i++)
		{
			CHECK_EQ(items[i].rank, sorted[i]);
			CHECK(i == 0 || sorted[i - 1] < sorted[i] || items[i - 1].item < items[i].item);
			CHECK(chosen[items[i].item] == (i >= count - wanted));
		}
		arena_reset(test_arena);
	}
}

/* By bytes, a prefix first.  Equal keys go by their addresses, as a stable sort leaves them. */
static int
compare_key_pointers(const void *a, const void *b)
{
	const Key *const x = *(const Key *const *) a;
	const Key *const y = *(const Key *const *) b;
	const int by_bytes = memcmp(key_data(x), key_data(y), min_u64(key_length(*x), key_length(*y)));

	if (by_bytes != 0)
		return by_bytes;
	if (key_length(*x) != key_length(*y))
		return key_length(*x) < key_length(*y) ? -1 : 1;
	return (x > y) - (x < y);
}

/*
 * Keys that are one stem, cut short and with a few bytes changed.  Many then tie for
 * more words than the radix sort looks at.  A stem of zeros looks like a key's padding.
 */
static Key *
similar_keys(uint32_t count)
{
	const uint32_t longest = dice(80);
	const uint32_t shortest = dice(2) == 0 ? 0 : dice(longest + 1);
	const uint32_t rarity = 1 + dice_skewed(200);
	const bool is_zeros = dice(3) == 0;
	uint8_t *const stem = arena_alloc(test_arena, longest);
	Key *const keys = ARENA_ARRAY(test_arena, Key, count);

	for (uint32_t at = 0; at < longest; at++)
		stem[at] = is_zeros ? 0 : (uint8_t) dice(256);
	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t length = shortest + dice(longest - shortest + 1);
		uint8_t *const bytes = memcpy(arena_alloc(test_arena, length), stem, length);

		for (uint32_t at = shortest / 2; at < length; at++)
			bytes[at] = dice(rarity) == 0 ? (uint8_t) (dice(4) * 85) : bytes[at];
		keys[i] = key_of_bytes(bytes, length);
	}
	return keys;
}

TEST(keys_sort_as_qsort_does_and_equal_ones_keep_their_order)
{
	for (uint32_t round = 0; round < test_rounds(150); round++)
	{
		const uint32_t count = round < 3 ? round : round % 10 == 0 ? 3000 : dice(400);
		const Key *const keys = similar_keys(count);
		const Key **const sorted = ARENA_ARRAY(test_arena, const Key *, count);
		const Key **const expected = ARENA_ARRAY(test_arena, const Key *, count);

		for (uint32_t i = 0; i < count; i++)
			sorted[i] = expected[i] = &keys[i];
		qsort(expected, count, sizeof(const Key *), compare_key_pointers);
		sort_keys(sorted, count, test_arena);
		for (uint32_t i = 0; i < count; i++)
			CHECK_EQ(sorted[i] - keys, expected[i] - keys);
		arena_reset(test_arena);
	}
}

/* Each key is a block of exactly its length, so that a read past it is caught. */
TEST(keys_of_every_length_pack_and_compare_as_their_bytes)
{
	for (uint32_t round = 0; round < test_rounds(20000); round++)
	{
		const size_t lengths[] = {dice(20), dice(20)};
		uint8_t *bytes[2];
		Key keys[2];

		for (int k = 0; k < 2; k++)
		{
			bytes[k] = arena_alloc(test_arena, lengths[k]);
			for (size_t i = 0; i < lengths[k]; i++)
				bytes[k][i] = dice(12) == 0 ? (uint8_t) dice(256) : 0;
			keys[k] = key_of_bytes(bytes[k], lengths[k]);
			CHECK_EQ(key_length(keys[k]), lengths[k]);
			CHECK(memcmp(key_data(&keys[k]), bytes[k], lengths[k]) == 0);
		}

		const int by_bytes = memcmp(bytes[0], bytes[1], min_u64(lengths[0], lengths[1]));
		const int expected = by_bytes != 0 ? by_bytes : (int) lengths[0] - (int) lengths[1];
		const int order = key_compare(&keys[0], &keys[1]);

		CHECK((order < 0) == (expected < 0) && (order > 0) == (expected > 0));
		CHECK(key_equal(keys[0], keys[1]) == (expected == 0));
		arena_reset(test_arena);
	}
}

TEST(a_position_falls_within_its_span_at_any_other_width)
{
	for (uint32_t round = 0; round < test_rounds(100000); round++)
	{
		const uint64_t hash = dice_bits();
		const uint32_t width = 1 + dice_skewed(1 << 27);
		const uint32_t other = 1 + dice_skewed(1 << 27);
		const Span span = position_span(hash_position(hash, width), width, other);

		CHECK_LE(span.first, hash_position(hash, other));
		CHECK_LE(hash_position(hash, other), span.last);
		CHECK(span.last < other);
	}
}

TEST(the_vector_match_finds_every_pattern)
{
	for (uint32_t pattern = 0; pattern < 1 << 16; pattern++)
	{
		const uint16_t wanted = (uint16_t) dice_bits();
		uint16_t fingerprints[16];

		for (uint32_t i = 0; i < 16; i++)
			fingerprints[i] = pattern >> i & 1 ? wanted : wanted ^ 1 << dice(16);
		CHECK_EQ(match_8(fingerprints, wanted), pattern & 0xFF);
		CHECK_EQ(match_16(fingerprints, wanted), pattern);
	}
}
