/*
 * test_heavy.c
 *		Heavy keys are found.  Wide enough bounds would pass test_bounds.c with
 *		any keys at all.
 */
#include "answers.h"
#include "core/ask/ranking.h"

#define CROWD 3000
#define LATE_KEY CROWD

/* A stream of the keys below LATE_KEY, and "late_rows" rows of that key after them. */
static Input
crowd_then_late_key(Order order, uint32_t rows, uint32_t late_rows, uint64_t late_weight)
{
	const Input input = input_create(KEYS_TEXT, CROWD + 1, order, rows + late_rows);

	for (uint32_t i = 0; i < input.size; i++)
	{
		if (i >= rows)
			input.events[i] = (Event){.id = LATE_KEY, .weight = late_weight};
		else if (input.events[i].id == LATE_KEY)
			input.events[i].id = 0;
	}
	return input;
}

static void
check_late_key_leads(Stored stored, const Input *input, double margin)
{
	const Summary summary = stored_open(stored);
	const NamedKey *const first = rank_top(&summary, 1, test_arena).names[0];
	const double truth = (double) truth_of(input).counts[LATE_KEY];

	check_true(&summary, input);
	CHECK(key_equal(first->key, input->keys[LATE_KEY]));
	CHECK_NEAR((double) first->count.estimate, truth, margin * truth);
}

/* With the usual workspace, and as the paper runs it. */
static void
find_late_key(AlgorithmId algorithm, const Input *input)
{
	Settings settings = settings_of(algorithm, 32);

	for (settings.workspace = 512; settings.workspace >= 32; settings.workspace /= 16)
	{
		note("workspace %u", settings.workspace);
		check_late_key_leads(sketch_build(&settings, input), input, 0.2);
		check_late_key_leads(sketch_of_parts(&settings, input, 7), input, 0.2);
	}
}

TEST_EACH_ALGORITHM(a_heavy_key_that_comes_last_is_found_by_rows)
{
	for (int order = 0; order < ORDERS; order++)
	{
		const Input input = crowd_then_late_key((Order) order, 20000, 5000, 1);

		find_late_key(algorithm, &input);
	}
}

TEST_EACH_ALGORITHM(a_heavy_key_that_comes_last_is_found_by_weight)
{
	for (int order = 0; order < ORDERS; order++)
	{
		const Input input = crowd_then_late_key((Order) order, 10000, 1, UINT64_C(1) << 40);

		find_late_key(algorithm, &input);
	}
}

/* Every cell holds a count that decay alone would never move. */
TEST_EACH_ALGORITHM(a_heavy_key_that_comes_last_is_found_among_heavy_ones)
{
	const Input input = crowd_then_late_key(ORDER_DISTINCT, CROWD, 10000, 1000);

	for (uint32_t i = 0; i < CROWD; i++)
		input.events[i].weight = 5000;
	find_late_key(algorithm, &input);
}

/* The rows that it takes to stand clear of the crowd, about 130, are missing from its estimate. */
static void
add_late_key(const Settings *settings)
{
	const Input input = crowd_then_late_key(ORDER_DISTINCT, 200, 400, 1);
	const Input crowd = input_slice(&input, 0, 200);
	const Input row = input_slice(&input, 200, 201);

	for (uint32_t i = 0; i < crowd.size; i++)
		crowd.events[i].weight = 20 + i % 30;

	Stored stored = sketch_build(settings, &crowd);

	for (uint32_t i = crowd.size; i < input.size; i++)
		stored = sketch_add(stored, &row);
	check_late_key_leads(stored, &input, 0.5);
}

TEST_EACH_ALGORITHM(a_heavy_key_that_comes_last_is_found_by_adding)
{
	Settings settings = settings_of(algorithm, 16);

	add_late_key(&settings);
	settings.counters = 0;
	add_late_key(&settings);
}

/* Adding one key tells nothing new about the others. */
TEST_EACH_ALGORITHM(adding_leaves_other_keys_alone)
{
	for (uint32_t round = 0; round < test_rounds(20); round++)
	{
		const Settings settings = settings_random(algorithm, 40);
		Input input = input_create((KeyStyle) dice(KEY_STYLES), 300, (Order) dice(ORDERS), 1000);
		const Input row = input_slice(&input, 0, 1);

		input_weigh(&input, dice(2) == 0 ? WEIGHTS_ONE : WEIGHTS_SMALL);

		const Stored stored = sketch_of_parts(&settings, &input, 3);
		const Summary before = stored_open(stored);
		const Summary after = stored_open(sketch_add(stored, &row));

		for (const NamedKey *name = after.names; name < after.names + after.name_count; name++)
		{
			if (key_equal(name->key, input.keys[row.events[0].id]))
				continue;

			const Count count = summary_count(&before, name->key);

			CHECK(memcmp(&count, &name->count, sizeof(Count)) == 0);
		}
		arena_reset(test_arena);
	}
}

/* Precision and average relative error of the top k. */
static void
check_top_k(Stored stored, const Input *input, uint32_t k, double most_error)
{
	const Summary summary = stored_open(stored);
	const Ranking top = rank_top(&summary, k, test_arena);
	const Truth truth = truth_of(input);
	uint32_t right = 0;
	double error = 0;

	for (uint32_t i = 0; i < k; i++)
	{
		const uint64_t estimate = top.names[i]->count.estimate;
		uint32_t id = 0;
		uint32_t larger = 0;

		while (!key_equal(input->keys[id], top.names[i]->key))
			id++;
		for (uint32_t other = 0; other < input->key_count; other++)
			larger += truth.counts[other] > truth.counts[id];
		right += larger < k;
		error +=
			(double) (max_u64(estimate, truth.counts[id]) - min_u64(estimate, truth.counts[id])) /
			(double) truth.counts[id];
	}
	CHECK_LE(k * 95 / 100, right);
	CHECK_NEAR(error / k, 0, most_error);
}

TEST_EACH_ALGORITHM(the_top_keys_of_a_skewed_stream_are_found)
{
	Settings settings = settings_of(algorithm, 200);
	const Input input = input_create(KEYS_INTEGER, 30000, ORDER_SHUFFLED, 60000);

	settings.workspace = 1600;
	check_top_k(sketch_build(&settings, &input), &input, 40, 0.01);
	check_top_k(sketch_of_parts(&settings, &input, 12), &input, 40, 0.03);
}

/* Many keys share each summed counter, and a rare one must not be credited with all of it. */
TEST(rare_keys_stay_out_of_the_top_of_many_small_parts)
{
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 64);
	const Input input = input_create(KEYS_INTEGER, 100000, ORDER_SHUFFLED, 80000);
	const Truth truth = truth_of(&input);

	settings.workspace = 1024;
	settings.sample = 0;

	const Summary summary = stored_open(sketch_of_parts(&settings, &input, 500));

	for (uint32_t id = 0; id < input.key_count; id++)
	{
		const NamedKey *const name = summary_find(&summary, input.keys[id]);

		if (name != NULL)
			CHECK_LE(name->count.estimate, 3 * truth.counts[id]);
	}
}
