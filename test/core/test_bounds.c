/*
 * test_bounds.c
 *		Bounds never lie, small is exact, and no answer is impossible, whatever
 *		is done to a count sketch.
 */
#include "answers.h"
#include "core/ask/ranking.h"

/* How a random tree of operations chooses its settings. */
typedef struct Forest
{
	Settings settings;
	uint32_t mixed_up_to; /* if not 0, each node has its own, up to this capacity */
} Forest;

static Settings
node_settings(const Forest *forest)
{
	Settings settings = forest->settings;

	if (forest->mixed_up_to > 0)
		settings = settings_random(settings.algorithm, forest->mixed_up_to);
	settings.seed = forest->settings.seed;
	return settings;
}

static Summary
checked(Stored stored, const Input *input, bool made_of_exact_parts)
{
	const Summary summary = stored_open(stored);

	check_true(&summary, input);
	if (made_of_exact_parts && truth_of(input).distinct <= summary.shape.settings.capacity)
		CHECK(summary.exact);
	return summary;
}

/* Makes a sketch of the input out of rows and smaller such trees, and checks every node. */
static Stored
grow_tree(const Forest *forest, const Input *input, uint32_t depth, bool partial)
{
	Settings settings = node_settings(forest);
	Builder *const builder = builder_create(&settings, input);
	bool all_exact = true;

	for (uint32_t from = 0, left = depth == 0 ? 1 : 1 + dice(5); left > 0; left--)
	{
		const uint32_t to = left == 1 ? input->size : from + dice((input->size - from) / 2 + 1);
		const Input slice = input_slice(input, from, to);
		const Input so_far = input_slice(input, 0, to);
		const uint32_t distinct = truth_of(&so_far).distinct;

		from = to;
		if (depth == 0 || dice(5) == 0)
		{
			builder_add(builder, &slice);
			all_exact &= distinct <= settings.capacity;
			continue;
		}

		const Stored part = grow_tree(forest, &slice, dice(depth), dice(3) == 0);
		const Summary summary = stored_open(part);

		builder_merge(builder, part);
		settings.capacity = (uint32_t) max_u64(settings.capacity, summary.shape.settings.capacity);

		/* A larger part that comes later cannot bring back what had no room before. */
		all_exact &= summary.exact && distinct <= settings.capacity;
	}

	Stored stored = builder_finish(builder, partial);
	const Summary summary = checked(stored, input, all_exact);

	CHECK_EQ(summary.shape.settings.capacity, settings.capacity);
	if (!partial && dice(4) == 0)
	{
		settings = node_settings(forest);
		stored = sketch_resize(stored, &settings);

		const Summary resized = checked(stored, input, summary.exact);

		CHECK(settings_equal(&resized.shape.settings, &settings));
	}
	return stored;
}

static void
grow_forest(AlgorithmId algorithm, uint32_t rounds, uint32_t capacity, uint32_t depth, bool mixed)
{
	for (uint32_t round = 0; round < test_rounds(rounds); round++)
	{
		const Input input = input_random(MEASURE_COUNT, 12 * capacity, 40 * capacity);
		Forest forest = {settings_random(algorithm, capacity), mixed ? capacity : 0};

		forest.settings.seed = dice(2) == 0 ? 0 : dice_bits();
		grow_tree(&forest, &input, depth, dice(4) == 0);
		arena_reset(test_arena);
	}
}

TEST_EACH_ALGORITHM(bounds_hold_in_one_pass)
{
	grow_forest(algorithm, 80, 4, 0, false);
	grow_forest(algorithm, 40, 100, 0, false);
}

TEST_EACH_ALGORITHM(bounds_hold_in_trees_of_one_size)
{
	grow_forest(algorithm, 30, 4, 3, false);
	grow_forest(algorithm, 15, 60, 3, false);
}

TEST_EACH_ALGORITHM(bounds_hold_in_trees_of_mixed_sizes)
{
	grow_forest(algorithm, 30, 4, 3, true);
	grow_forest(algorithm, 15, 60, 3, true);
}

TEST_EACH_ALGORITHM(bounds_hold_at_the_default_size)
{
	const Settings settings = settings_of(algorithm, 0);
	const Input input = input_create(KEYS_TEXT, 4 * settings.workspace, ORDER_SHUFFLED, 200000);

	CHECK(!checked(sketch_build(&settings, &input), &input, true).exact);
	CHECK(!checked(sketch_of_parts(&settings, &input, 8), &input, false).exact);
}

/* Many parts make a union prune, and take back names that it has dropped. */
TEST_EACH_ALGORITHM(bounds_hold_in_long_unions)
{
	for (uint32_t round = 0; round < test_rounds(6); round++)
	{
		const Settings settings = settings_random(algorithm, 16);
		const Input input = input_random(MEASURE_COUNT, 500, 4000);

		checked(sketch_of_parts(&settings, &input, 100), &input, false);
		arena_reset(test_arena);
	}
}

TEST_EACH_ALGORITHM(bounds_hold_when_stored_after_every_row)
{
	for (uint32_t round = 0; round < test_rounds(4); round++)
	{
		const Settings settings = settings_random(algorithm, 16);
		const Summary empty = summary_empty(&settings);
		const Input input = input_random(MEASURE_COUNT, 100, 200);
		Stored stored = stored_encode(&empty);

		for (uint32_t i = 0; i < input.size; i++)
		{
			const Input row = input_slice(&input, i, i + 1);
			const Input so_far = input_slice(&input, 0, i + 1);

			stored = sketch_add(stored, &row);
			checked(stored, &so_far, true);
		}
		arena_reset(test_arena);
	}
}

/* Exactly as many keys as the capacity, and then one more where there is no room for more. */
TEST_EACH_ALGORITHM(exactness_lasts_to_the_capacity)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		Settings settings = settings_random(algorithm, 100);
		const uint32_t keys = settings.capacity;
		const Input fits = input_create(KEYS_PADDED, keys, ORDER_DISTINCT, 5 * keys);
		const Input spills = input_create(KEYS_PADDED, keys + 1, ORDER_DISTINCT, 5 * keys);
		const Stored whole = sketch_build(&settings, &fits);

		CHECK(checked(whole, &fits, true).exact);
		CHECK(stored_equal(sketch_of_parts(&settings, &fits, 1 + dice(20)), whole));
		if (round % 2 == 0)
			settings.workspace = settings.capacity;
		else
			settings.counters = settings.sample = 0;
		CHECK(!checked(sketch_build(&settings, &spills), &spills, true).exact);
	}
}

TEST_EACH_ALGORITHM(bounds_of_changes_hold)
{
	for (uint32_t round = 0; round < test_rounds(25); round++)
	{
		const Input input = input_random(MEASURE_COUNT, 300, 2000);
		const Input halves[] = {input_part(&input, 0, 2), input_part(&input, 1, 2)};
		Summary sides[2];
		Truth truths[2];

		for (int side = 0; side < 2; side++)
		{
			const Settings settings = settings_random(algorithm, 60);

			sides[side] = stored_open(sketch_build(&settings, &halves[side]));
			truths[side] = truth_of(&halves[side]);
		}
		check_changes_possible(&sides[0], &sides[1]);

		const Changes changes = rank_changes(&sides[0], &sides[1], 0, test_arena);
		const int64_t unlisted = (int64_t) unlisted_change_max(&sides[0], &sides[1]);

		for (uint32_t id = 0; id < input.key_count; id++)
		{
			const int64_t truth = (int64_t) truths[1].counts[id] - (int64_t) truths[0].counts[id];
			Change change = {.lower = -unlisted, .upper = unlisted};

			for (uint32_t i = 0; i < changes.size; i++)
			{
				if (key_equal(changes.items[i].key, input.keys[id]))
					change = changes.items[i];
			}
			CHECK(change.lower <= truth && truth <= change.upper);
		}
		arena_reset(test_arena);
	}
}
