/*
 * test_prefixes.c
 *		Prefix sketches against an exact model.
 */
#include "answers.h"
#include "core/accumulate/forget.h"
#include "prefixes.h"

#define QUESTIONS 40

static uint64_t
weight_under(const Input *input, const uint64_t *counts, Key prefix)
{
	uint64_t weight = 0;

	for (uint32_t id = 0; id < input->key_count; id++)
		weight += counts[id] > 0 && model_covers(input, prefix, input->keys[id]) ? counts[id] : 0;
	return weight;
}

static void
check_prefixes_true(Stored stored, const Input *input)
{
	const Summary summary = stored_open(stored);
	const PrefixIndex *const index = prefix_index_create(&summary, test_arena);
	const Truth truth = truth_of(input);

	check_true(&summary, input);
	CHECK_LE(stored.size, settings_byte_limit(&summary.shape.settings));
	for (uint32_t i = 0; i < QUESTIONS; i++)
	{
		const Key prefix = model_random_prefix(input);
		const Count count = prefix_index_look_up(index, prefix, test_arena);
		const uint64_t weight = weight_under(input, truth.counts, prefix);

		CHECK_LE(count.lower, min_u64(weight, count.estimate));
		CHECK_LE(max_u64(weight, count.estimate), count.upper);
		CHECK(!summary.exact || count.lower == count.upper);
	}
}

static Settings
random_settings(AlgorithmId algorithm)
{
	const Settings settings = settings_random(algorithm, 60);

	return dice(4) == 0 ? settings_fit(&settings, MAX_BYTES_MIN + dice_skewed(4000)) : settings;
}

/* A union of parts of mixed sizes, of which some are partial, and some are added row by row. */
static Stored
mixed_union(AlgorithmId algorithm, const Input *input)
{
	const uint32_t parts = 1 + dice(6);
	const Settings first = random_settings(algorithm);
	Builder *const all = builder_create(&first, input);

	for (uint32_t i = 0; i < parts; i++)
	{
		const Settings settings = random_settings(algorithm);
		const Input part = input_part(input, i, parts);

		if (dice(4) == 0)
			builder_add(all, &part);
		else
		{
			Builder *const one = builder_create(&settings, &part);

			builder_add(one, &part);
			builder_merge(all, builder_finish(one, dice(2) == 0));
		}
	}
	return builder_finish(all, false);
}

TEST_EACH_ALGORITHM(the_bounds_of_every_prefix_hold)
{
	for (uint32_t round = 0; round < test_rounds(25); round++)
	{
		arena_reset(test_arena);

		const Input input = input_random_prefixes(700, 2000);
		const Settings settings = random_settings(algorithm);
		const Settings other = random_settings(algorithm);
		const Stored united = mixed_union(algorithm, &input);

		check_prefixes_true(sketch_build(&settings, &input), &input);
		check_prefixes_true(united, &input);
		check_prefixes_true(sketch_resize(united, &other), &input);
	}
}

/*
 * Finds the changes by the definition: from the deepest prefixes up, each is listed if the
 * keys that no listed prefix has claimed reach the threshold, as must all of its keys.
 */
static void
check_changes(const Input *input, const int64_t *changes, int64_t threshold,
			  const PrefixIndex *index, PrefixRanking ranking)
{
	bool *const claimed = ARENA_ZEROS(test_arena, bool, input->key_count);
	uint32_t listed = 0;

	for (uint32_t depth = PREFIX_MAX_DEPTH + 1; depth-- > 0;)
	{
		for (uint32_t id = 0; id < input->key_count; id++)
		{
			if (claimed[id] || model_depth(input, input->keys[id]) < depth)
				continue;

			const Key prefix = model_cut(input, input->keys[id], depth);
			int64_t all = 0;
			int64_t own = 0;
			uint32_t row = 0;

			for (uint32_t other = 0; other < input->key_count; other++)
			{
				const bool is_under = model_covers(input, prefix, input->keys[other]);

				all += is_under ? changes[other] : 0;
				own += is_under && !claimed[other] ? changes[other] : 0;
			}
			if (min_i64(all, own) < threshold && max_i64(all, own) > -threshold)
				continue;
			for (uint32_t other = 0; other < input->key_count; other++)
				claimed[other] |= model_covers(input, prefix, input->keys[other]);
			while (row < ranking.size && !key_equal(listed_key(index, &ranking.items[row]), prefix))
				row++;
			CHECK(row < ranking.size);

			const ListedPrefix *const item = &ranking.items[row];

			CHECK(item->depth == depth && item->own == own);
			CHECK_EQ(item->count.estimate - item->before.estimate, (uint64_t) all);
			listed++;
		}
	}
	CHECK_EQ(ranking.size, listed);
}

static const PrefixIndex *
index_of(Stored stored)
{
	Summary *const summary = ARENA_ARRAY(test_arena, Summary, 1);

	*summary = stored_open(stored);
	return prefix_index_create(summary, test_arena);
}

TEST(a_small_input_has_its_exact_heavy_prefixes_and_changes)
{
	for (uint32_t round = 0; round < test_rounds(30); round++)
	{
		arena_reset(test_arena);

		const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 30);
		Input input = input_create(KEYS_INTEGER, 1 + dice(30), (Order) dice(ORDERS), 200);

		input_make_prefixes(&input, round % 2 == 0 ? KIND_INET : KIND_TEXT);
		input_weigh(&input, (Weights) dice(WEIGHTS_ANY));

		const Input halves[] = {input_part(&input, 0, 2), input_part(&input, 1, 2)};
		const Truth before = truth_of(&halves[0]);
		const Truth after = truth_of(&halves[1]);
		const PrefixIndex *const old = index_of(sketch_build(&settings, &halves[0]));
		const PrefixIndex *const new = index_of(sketch_of_parts(&settings, &halves[1], 3));
		const int64_t threshold = 1 + (int64_t) dice_skewed((uint32_t) after.total / 2);
		int64_t *const changes = ARENA_ARRAY(test_arena, int64_t, input.key_count);

		CHECK(old->summary->exact && new->summary->exact);
		for (uint32_t id = 0; id < input.key_count; id++)
			changes[id] = (int64_t) after.counts[id];
		check_changes(&input, changes, threshold, new,
					  rank_heavy_prefixes(new, threshold, test_arena));
		for (uint32_t id = 0; id < input.key_count; id++)
			changes[id] -= (int64_t) before.counts[id];
		check_changes(&input, changes, threshold, new,
					  rank_prefix_changes(old, new, threshold, test_arena));
	}
}

/* This is what the warnings of the three questions rest on. */
TEST(a_prefix_that_is_not_listed_has_at_most_the_unlisted_max)
{
	for (uint32_t round = 0; round < test_rounds(40); round++)
	{
		arena_reset(test_arena);

		const Input input = input_random_prefixes(500, 2000);
		const Truth truth = truth_of(&input);
		const PrefixIndex *const index = index_of(mixed_union(ALGORITHM_HEAVYCACHE, &input));
		const uint32_t depth = dice(index->kind == KIND_INET ? 33 : 5);
		const PrefixRanking ranking = rank_prefixes_at(index, depth, test_arena);

		for (uint32_t i = 0; i < QUESTIONS; i++)
		{
			const Key key = input.keys[dice_skewed(input.key_count)];
			uint32_t rows = 0;

			if (model_depth(&input, key) < depth)
				continue;

			const Key prefix = model_cut(&input, key, depth);

			for (uint32_t row = 0; row < ranking.size; row++)
				rows += key_equal(listed_key(index, &ranking.items[row]), prefix);
			CHECK_LE(rows, 1);
			if (rows == 0)
				CHECK_LE(weight_under(&input, truth.counts, prefix),
						 prefix_index_unlisted_max(index, depth));
		}
	}
}

/* Scattered IPv4 addresses, but that every fourth row of the last tenth comes from one /20. */
TEST(a_late_network_is_counted_closely_in_bounded_memory)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	Input input = input_create(KEYS_INTEGER, 200000, ORDER_DISTINCT, 200000);
	const Key network = key_of_word(0x14001012C6, 5);

	input.measure = MEASURE_PREFIX;
	input.kind = "n";
	for (uint32_t id = 0; id < input.key_count; id++)
	{
		const uint32_t scattered = (uint32_t) dice_bits();
		const uint32_t address =
			id >= 180000 && id % 4 == 0 ? 0x1012C6 | (scattered & 0xFF0F0000) : scattered;

		input.keys[id] = key_of_word(address | UINT64_C(32) << 32, 5);
	}

	const uint64_t weight = weight_under(&input, truth_of(&input).counts, network);
	const size_t held = host_usage.peak_bytes = host_usage.bytes;
	Builder *const builder = builder_create(&settings, &input);

	builder_add(builder, &input);
	CHECK_LE(host_usage.peak_bytes - held, 4000000);

	const Stored stored = builder_finish(builder, false);
	const PrefixIndex *const index = index_of(stored);
	const Count count = prefix_index_look_up(index, network, test_arena);

	CHECK_LE(stored.size, 100000);
	CHECK(count.lower <= weight && weight <= count.upper);
	CHECK_LE(prefix_index_unlisted_max(index, PREFIX_MAX_DEPTH), input.size / 2000);
}

TEST(a_default_sketch_of_long_paths_keeps_to_its_bytes)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	Input input = input_create(KEYS_INTEGER, 4000, ORDER_DISTINCT, 4000);

	input.measure = MEASURE_PREFIX;
	input.kind = "t";
	for (uint32_t id = 0; id < input.key_count; id++)
	{
		uint8_t *const path = arena_alloc(test_arena, 300);

		for (uint32_t i = 0; i < 300; i++)
			path[i] = (uint8_t) (i % 20 == 0 ? '/' : 'a' + dice(26));
		input.keys[id] = key_of_bytes(path, 100 + dice(200));
	}

	const Stored stored = sketch_build(&settings, &input);

	CHECK_LE(stored.size + VALUE_HEADER_BYTES, 100000);
	check_prefixes_true(stored, &input);
}

TEST(finalizing_a_prefix_sketch_has_no_effect_on_it)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		arena_reset(test_arena);

		const Input input = input_random_prefixes(700, 2000);
		const Settings settings = random_settings(ALGORITHM_HEAVYCACHE);
		Builder *const builder = builder_create(&settings, &input);

		for (uint32_t i = 0; i < 5; i++)
		{
			const Input part = input_part(&input, i, 5);

			builder_add(builder, &part);
			if (builder->accumulator.total > 0)
				builder_finalize(builder, i % 2 == 0);
		}
		CHECK(stored_equal(builder_finish(builder, false), sketch_build(&settings, &input)));
	}
}

TEST(a_forgotten_key_leaves_the_trie_too)
{
	for (uint32_t round = 0; round < test_rounds(60); round++)
	{
		arena_reset(test_arena);

		const Input input = input_random_prefixes(300, 1000);
		const Settings settings = random_settings(ALGORITHM_HEAVYCACHE);
		const Key key = input.keys[input.events[dice(input.size)].id];
		Summary summary = stored_open(sketch_build(&settings, &input));
		uint8_t room[TRIE_NODE_ROOM];
		const Prefix own = trie_node_of_key((KindCode) input.kind[0], key, room);

		summary_forget(&summary, key, test_arena);

		const Stored stored = stored_encode(&summary);

		check_prefixes_true(stored, &input);
		summary = stored_open(stored);
		CHECK(summary_find(&summary, key) == NULL);
		for (uint32_t i = 0; i < summary.trie.count; i++)
			CHECK(prefix_compare(&summary.trie.nodes[i], &own) != 0);
		CHECK(!summary_forget(&summary, key, test_arena));
	}
}

static void
open_summary(void *summary)
{
	stored_open(stored_encode(summary));
}

/* Spoils a sketch by an expression over "s" and its nodes "n", and expects these words. */
#define CHECK_SPOILT(stored, spoil, words)                                                         \
	do                                                                                             \
	{                                                                                              \
		Summary s = stored_open(stored);                                                           \
		Prefix *const n = s.trie.nodes;                                                            \
                                                                                                   \
		CHECK(n != NULL);                                                                          \
		(spoil);                                                                                   \
		CHECK_FAILS(open_summary, &s, FAILURE_DAMAGED, words);                                     \
	} while (0)

TEST(a_broken_trie_is_refused)
{
	static const uint8_t too_long[ADDRESS_ROOM] = {FAMILY_IPV4};
	static const uint8_t no_text[ADDRESS_ROOM] = "\x01\xFF/";
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 6);
	Input input = input_create(KEYS_INTEGER, 3000, ORDER_DISTINCT, 3000);

	input_make_prefixes(&input, KIND_INET);

	const Stored addresses = sketch_build(&settings, &input);

	input_make_prefixes(&input, KIND_TEXT);

	const Stored paths = sketch_build(&settings, &input);

	CHECK_SPOILT(addresses, n[1] = n[0], "out of order");
	CHECK_SPOILT(addresses, n[0].weight++, "add up");
	CHECK_SPOILT(addresses, s.trie.count--, "add up");
	CHECK_SPOILT(addresses, (n[1].weight += n[0].weight, n[0].weight = 0), "add up");
	CHECK_SPOILT(addresses, n[0] = prefix_of_bytes(too_long, 41), "not a value");
	CHECK_SPOILT(addresses, s.shape.kind = "y", "no prefixes");
	CHECK_SPOILT(addresses, s.decimals = 3, "flags");
	CHECK_SPOILT(paths,
				 (s.trie.count = 1, n[0] = prefix_of_bytes(no_text, 24), n[0].weight = s.total),
				 "not a value");
}
