/*
 * work.c
 *		How much work the core does, counted in steps rather than timed.
 */

#include "answers.h"
#include "core/ask/ranking.h"
#include "core/accumulate/running_entropy.h"
#include "steps.h"

/* Everything that SQL can do with the rows: build, store, unite, resize and ask. */
static void
do_everything(const Settings *settings, const Input *input)
{
	const Stored whole = sketch_build(settings, input);
	const Stored united = sketch_of_parts(settings, input, 4);
	const Summary old = stored_counts(sketch_resize(whole, settings));
	const Summary new = stored_counts(united);

	rank_top(&new, COUNT_MAX, test_arena);
	rank_changes(&old, &new, 0, test_arena);
	distribution_estimate(&new, test_arena);
}

static uint64_t
steps_of(const Settings *settings, const Input *input)
{
	steps_reset();
	do_everything(settings, input);
	CHECK(steps > input->size);
	return steps;
}

TEST(the_colliding_keys_do_collide)
{
	const Input input = input_create(KEYS_COLLIDING, 1000, ORDER_DISTINCT, 0);

	for (uint32_t id = 1; id < input.key_count; id++)
	{
		CHECK(!key_equal(input.keys[id], input.keys[id - 1]));
		CHECK_EQ(key_hash(input.keys[id], 0), key_hash(input.keys[0], 0));
	}
}

/* Distinct keys whose hashes all fall in one 256th of every array. */
static Input
crowded_input(uint32_t keys)
{
	const Input input = input_create(KEYS_INTEGER, keys, ORDER_DISTINCT, 2 * keys);

	for (uint64_t id = 0, value = 0; id < keys; value++)
	{
		input.keys[id] = key_of_word(value, sizeof(value));
		id += key_hash(input.keys[id], 0) >> 56 == 0;
	}
	return input;
}

/* Eight times the keys in eight times the sketch: quadratic work would be 64 times as much. */
TEST_EACH_ALGORITHM(colliding_keys_do_not_make_work_quadratic)
{
	for (int variant = 0; variant < 4; variant++)
	{
		uint64_t work[2];

		for (int larger = 0; larger < 2; larger++)
		{
			const uint32_t keys = larger ? 16000 : 2000;
			Settings settings = settings_of(algorithm, keys / 8);
			Input input = variant % 2
							  ? crowded_input(keys)
							  : input_create(KEYS_COLLIDING, keys, ORDER_DISTINCT, 2 * keys);

			settings.workspace = keys / 2;
			if (variant >= 2)
				input_pair(&input, 1000000);
			work[larger] = steps_of(&settings, &input);
		}
		note("variant %d", variant);
		CHECK_LE(work[1], 12 * work[0]);
		arena_reset(test_arena);
	}
}

TEST_EACH_ALGORITHM(weights_cost_the_same_whatever_their_size)
{
	Settings settings = settings_of(algorithm, 64);
	Input input = input_create(KEYS_INTEGER, 5000, ORDER_SHUFFLED, 50000);

	settings.workspace = 256;

	const uint64_t unweighted = steps_of(&settings, &input);

	for (int weights = WEIGHTS_SMALL; weights < WEIGHT_STYLES; weights++)
	{
		input_weigh(&input, (Weights) weights);
		CHECK_LE(steps_of(&settings, &input), 2 * unweighted);
	}
}

TEST_EACH_ALGORITHM(a_union_is_linear_in_its_parts)
{
	Settings settings = settings_of(algorithm, 64);
	const Input input = input_create(KEYS_INTEGER, 100000, ORDER_UNIFORM, 80000);
	const Input few = input_part(&input, 0, 10);

	settings.workspace = 256;
	steps_reset();
	sketch_of_parts(&settings, &few, 40);

	const uint64_t of_few = steps;

	steps_reset();
	sketch_of_parts(&settings, &input, 400);
	CHECK_LE(steps, 11 * of_few);
}

static uint64_t
entropy_steps_per_row(AlgorithmId algorithm, uint32_t capacity, uint32_t rows)
{
	const Settings settings = settings_of(algorithm, capacity);
	const Input input = input_create(KEYS_INTEGER, rows, ORDER_UNIFORM, rows);
	Builder *const builder = builder_create(&settings, &input);
	RunningEntropy entropy = {0};

	steps_reset();
	for (uint32_t i = 0; i < rows; i++)
	{
		running_entropy_add(&entropy, &builder->accumulator, input.keys[input.events[i].id],
							builder->scratch);
		running_entropy_value(&entropy, &builder->accumulator);
	}
	return steps / rows;
}

TEST_EACH_ALGORITHM(running_entropy_does_constant_work_a_row)
{
	const uint64_t small = entropy_steps_per_row(algorithm, 256, 15000);

	CHECK_LE(entropy_steps_per_row(algorithm, 2560, 150000), small + small / 2);
}

/*
 * One cheap pass over an array may go without a poll, but nothing more: at the
 * largest settings that is still a fraction of a second.  Rows are few, because
 * it is the server that polls between them.
 */
TEST(long_operations_poll_for_cancellation)
{
	for (int measure = MEASURE_COUNT; measure <= MEASURE_SPREAD; measure++)
	{
		Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 20000);
		Input input = input_create(KEYS_TEXT, 100000, ORDER_UNIFORM, 200000);

		settings.workspace = settings.counters = settings.sample = 40000;
		if (measure == MEASURE_SPREAD)
			input_pair(&input, 1000000);

		const Input halves[] = {input_part(&input, 0, 2), input_part(&input, 1, 2)};
		const Stored parts[] = {sketch_build(&settings, &halves[0]),
								sketch_build(&settings, &halves[1])};

		steps_reset();

		const Summary old = stored_counts(parts[0]);
		const Summary new = stored_counts(sketch_union(parts, LENGTH_OF(parts)));

		rank_changes(&old, &new, 0, test_arena);
		distribution_estimate(&new, test_arena);
		note("measure %d", measure);
		CHECK_LE(steps_unpolled_max, 40 * (uint64_t) settings.workspace);
		arena_reset(test_arena);
	}
}
