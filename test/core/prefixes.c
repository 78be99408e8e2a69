/*
 * prefixes.c
 *		Streams of addresses and paths, and an exact model of what lies under a prefix.
 */
#include "prefixes.h"

#define PATH_ROOM 4096

static bool
is_address(const Input *input)
{
	return input->kind[0] == KIND_INET;
}

static Key
lasting_key(const uint8_t *data, size_t length)
{
	return key_of_bytes(memcpy(arena_alloc(test_arena, length + 1), data, length), length);
}

/* A new address, or one that starts as "like" does.  A few have a mask. */
static Key
make_address(const Key *like, bool mixes_families)
{
	uint8_t bytes[17];
	const uint32_t size = like != NULL ? key_length(*like) - 1 : mixes_families && dice(2) ? 16 : 4;
	const uint32_t kept = like != NULL ? 8 * size - 1 - dice_skewed(8 * size) : 0;

	for (uint32_t i = 0; i < size; i++)
	{
		const uint8_t mask = (uint8_t) (0xFF00 >> min_u64(less_u64(kept, 8 * (uint64_t) i), 8));

		bytes[i] = (uint8_t) ((like != NULL ? key_data(like)[i] & mask : 0) | (dice(256) & ~mask));
	}
	bytes[size] = (uint8_t) (dice(16) == 0 ? dice(8 * size) : 8 * size);
	return lasting_key(bytes, size + 1);
}

/* A path under "like", or beside it, with segments that are empty, long or alike. */
static Key
make_path(const Key *like)
{
	static const char *const pieces[] = {"/a",	  "/ab",	   "/a-b", "/",
										 "/docs", "/\xC3\xA9", "?q=/", "x"};
	uint8_t bytes[PATH_ROOM];
	uint32_t size = like != NULL && key_length(*like) < PATH_ROOM / 2 ? key_length(*like) : 0;

	if (size > 0)
		memcpy(bytes, key_data(like), size);
	while (size > 0 && dice(2) == 0)
	{
		while (--size > 0 && bytes[size] != '/')
			;
	}
	for (uint32_t left = dice(100) == 0 ? dice(200) : dice(3); left > 0; left--)
	{
		const char *const piece = pieces[dice(LENGTH_OF(pieces))];

		memcpy(bytes + size, piece, strlen(piece) + 1);
		size += (uint32_t) strlen(piece);
		if (dice(2) == 0)
			bytes[size++] = (uint8_t) ('0' + dice(64));
	}
	return lasting_key(bytes, size);
}

void
input_make_prefixes(Input *input, KindCode kind)
{
	const bool mixes_families = dice(2) == 0;
	Tally made;

	input->measure = MEASURE_PREFIX;
	input->kind = kind == KIND_INET ? "n" : "t";
	tally_init(&made, sizeof(TallyEntry), test_arena);
	while (made.size < input->key_count)
	{
		const uint32_t id = made.size;
		const Key *const like = id > 0 && dice(4) > 0 ? &input->keys[dice(id)] : NULL;

		input->keys[id] = kind == KIND_INET ? make_address(like, mixes_families) : make_path(like);
		tally_enter(&made, input->keys[id]);
	}
	tally_clear(&made);
}

Input
input_random_prefixes(uint32_t key_count, uint32_t size)
{
	Input input = input_random(MEASURE_COUNT, key_count, size);

	input_make_prefixes(&input, dice(2) == 0 ? KIND_INET : KIND_TEXT);
	return input;
}

uint32_t
model_depth(const Input *input, Key key)
{
	const uint32_t length = key_length(key);
	uint32_t depth = length > 0;

	if (is_address(input))
		return key_data(&key)[length - 1];
	for (uint32_t i = 1; i < length; i++)
		depth += key_data(&key)[i] == '/';
	return depth;
}

Key
model_cut(const Input *input, Key key, uint32_t depth)
{
	const uint32_t length = key_length(key);
	uint8_t bytes[17];
	uint32_t end = 0;

	if (is_address(input))
	{
		for (uint32_t i = 0; i + 1 < length; i++)
			bytes[i] =
				key_data(&key)[i] & (0xFF00 >> min_u64(less_u64(depth, 8 * (uint64_t) i), 8));
		bytes[length - 1] = (uint8_t) depth;
		return lasting_key(bytes, length);
	}
	while (depth > 0 && ++end < length)
		depth -= key_data(&key)[end] == '/';
	return lasting_key(key_data(&key), end);
}

bool
model_covers(const Input *input, Key prefix, Key key)
{
	const uint8_t *const outer = key_data(&prefix);
	const uint8_t *const inner = key_data(&key);
	const uint32_t length = key_length(prefix);

	if (!is_address(input))
		return length == 0 || (length <= key_length(key) && memcmp(outer, inner, length) == 0 &&
							   (length == key_length(key) || inner[length] == '/'));
	if (length != key_length(key) || inner[length - 1] < outer[length - 1])
		return false;
	for (uint32_t bit = 0; bit < outer[length - 1]; bit++)
	{
		if ((outer[bit / 8] ^ inner[bit / 8]) & 0x80 >> bit % 8)
			return false;
	}
	return true;
}

Key
model_random_prefix(const Input *input)
{
	Key key = input->keys[dice(2) == 0 ? dice_skewed(input->key_count) : dice(input->key_count)];

	if (dice(4) == 0)
		key = is_address(input) ? make_address(&key, false) : make_path(&key);
	return dice(4) == 0 ? key : model_cut(input, key, dice(model_depth(input, key) + 1));
}

Key
listed_key(const PrefixIndex *index, const ListedPrefix *item)
{
	return prefix_to_key(index->kind, &item->prefix,
						 arena_alloc(test_arena, ADDRESS_ROOM + prefix_size(&item->prefix)));
}

/* Each row is a valid key, has the count that a lookup gives, and is no larger than the last. */
static void
check_listed(const PrefixIndex *index, PrefixRanking ranking)
{
	for (uint32_t i = 0; i < ranking.size; i++)
	{
		const Count count = ranking.items[i].count;
		const Key key = listed_key(index, &ranking.items[i]);
		const Count asked = prefix_index_look_up(index, key, test_arena);

		CHECK(kind_accepts(index->summary->shape.kind, key_data(&key), key_length(key)));
		CHECK_LE(count.lower, count.estimate);
		CHECK_LE(count.estimate, count.upper);
		CHECK_LE(count.upper, index->summary->total);
		CHECK(count.lower == asked.lower && count.upper == asked.upper);
		CHECK(count.lower == 0 || count.estimate == asked.estimate);
		CHECK(i == 0 || count.estimate <= ranking.items[i - 1].count.estimate);
	}
}

void
check_prefixes_possible(const Summary *summary)
{
	const PrefixIndex *const index = prefix_index_create(summary, test_arena);

	CHECK_LE(prefix_index_unlisted_max(index, PREFIX_MAX_DEPTH), summary->total);
	check_listed(index, rank_heavy_prefixes(index, summary->total / 8, test_arena));
	check_listed(index, rank_prefixes_at(index, index->kind == KIND_INET ? 17 : 2, test_arena));
	CHECK_EQ(rank_prefix_changes(index, index, summary->total / 4, test_arena).size, 0);
}
