/*
 * test_forget.c
 *		Forgetting a key takes its name, and leaves all else true.
 */
#include "answers.h"
#include "core/ask/ranking.h"
#include "core/accumulate/forget.h"

static Stored
forgotten(Stored stored, Key key)
{
	Summary summary = stored_open(stored);

	return summary_forget(&summary, key, test_arena) ? stored_encode(&summary) : stored;
}

TEST_EACH_ALGORITHM(forgetting_keeps_every_bound_and_every_other_name)
{
	for (uint32_t round = 0; round < test_rounds(12); round++)
	{
		const Settings settings = settings_random(algorithm, 30);
		const Input input = input_random(MEASURE_COUNT, 100, 800);
		const Input first = input_part(&input, 0, 2);
		const Input second = input_part(&input, 1, 2);
		Stored stored = sketch_of_parts(&settings, &first, 1 + dice(3));

		for (uint32_t left = 1 + dice_skewed(35); left > 0; left--)
		{
			const Summary before = stored_open(stored);

			if (before.name_count == 0)
				break;

			const Key key = before.names[dice(before.name_count)].key;

			stored = forgotten(stored, key);

			const Summary after = stored_open(stored);

			CHECK(summary_find(&after, key) == NULL);
			CHECK_EQ(after.name_count, before.name_count - 1);
			for (uint32_t i = 0; i < after.name_count; i++)
			{
				const Count count = summary_count(&before, after.names[i].key);

				CHECK(memcmp(&count, &after.names[i].count, sizeof(Count)) == 0);
			}
		}

		const Summary alone = stored_open(stored);
		const Summary united = stored_open(sketch_add(stored, &second));

		check_true(&alone, &first);
		check_true(&united, &input);
		arena_reset(test_arena);
	}
}

TEST(a_key_forgotten_in_a_spread_sketch_is_still_bounded)
{
	const uint32_t rounds = test_rounds(40);
	uint32_t misses = 0;

	for (uint32_t round = 0; round < rounds; round++)
	{
		Settings settings = settings_random((AlgorithmId) dice(ALGORITHM_COUNT), 300);
		Input input =
			input_create(KEYS_TEXT, 1 + dice(100), (Order) dice(ORDERS), 1 + dice_skewed(5000));

		input_pair(&input, 1 + dice_skewed(100000));
		settings.seed = dice_bits();

		const Stored stored = sketch_build(&settings, &input);
		const Summary before = stored_counts(stored);
		const Key key = rank_top(&before, 1, test_arena).names[0]->key;
		const Summary after = stored_counts(forgotten(stored, key));

		check_possible(&after);
		CHECK_EQ(after.total, before.total);
		CHECK(summary_find(&after, key) == NULL);
		CHECK_EQ(after.name_count, before.name_count - 1);
		for (uint32_t id = 0; id < input.key_count; id++)
		{
			if (key_equal(input.keys[id], key))
				misses += summary_count(&after, key).upper < truth_of(&input).counts[id];
		}
		arena_reset(test_arena);
	}
	CHECK_LE(misses, rounds / 40);
}

/* Of 30,000 pairs of one key, about 4 have the shortened hash of another. */
TEST(bounds_from_a_sample_of_all_pairs_allow_for_pairs_of_one_hash)
{
	Input input = input_create(KEYS_INTEGER, 2, ORDER_UNIFORM, 30001);
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 10);

	settings.sample = 40000;
	input.measure = MEASURE_SPREAD;
	for (uint32_t i = 0; i < input.size; i++)
		input.events[i] = (Event){.id = i == 0, .other = i, .weight = 1};

	const Summary after = stored_open(forgotten(sketch_build(&settings, &input), input.keys[0]));
	const Summary counts = spread_as_counts(&after, test_arena);

	CHECK_EQ(after.spread->pairs.threshold, SAMPLE_ALL);
	CHECK_LE(after.spread->pairs.size, 30000);
	CHECK_NEAR((double) summary_count(&counts, input.keys[0]).upper, 30010, 10);
	CHECK_LE(30001, spread_total(&after, &counts).upper);
}

/* One key has half of the weight.  Spread over the tail, that would double the other keys. */
TEST(forgetting_a_heavy_key_leaves_cardinality_and_entropy)
{
	for (uint32_t round = 0; round < test_rounds(8); round++)
	{
		Input input = input_create(KEYS_INTEGER, 6000, ORDER_DISTINCT, 12000);
		Settings settings = settings_of((AlgorithmId) dice(ALGORITHM_COUNT), 40);

		settings.seed = dice_bits();
		settings.sample = 500;
		input.measure = round % 2 == 0 ? MEASURE_COUNT : MEASURE_SPREAD;
		for (uint32_t i = 0; i < input.size; i++)
			input.events[i] = (Event){.id = i % 2 == 0 ? 0 : i / 2, .other = i, .weight = 1};

		const Stored halves[] = {
			forgotten(sketch_build(&settings, (Input[]){input_part(&input, 0, 2)}), input.keys[0]),
			forgotten(sketch_build(&settings, (Input[]){input_part(&input, 1, 2)}), input.keys[0])};
		const Summary counts = stored_counts(sketch_union(halves, 2));
		const Distribution distribution = distribution_estimate(&counts, test_arena);
		const Truth truth = truth_of(&input);

		CHECK_NEAR((double) distribution_cardinality(&distribution) / truth.distinct, 1, 0.15);
		CHECK_NEAR(distribution_entropy(&distribution) / truth.entropy, 1, 0.1);
		arena_reset(test_arena);
	}
}
