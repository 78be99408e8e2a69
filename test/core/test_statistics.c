/*
 * test_statistics.c
 *		Cardinality, entropy and distribution of streams that outgrow the sketch.
 */
#include <math.h>

#include "answers.h"
#include "core/accumulate/running_entropy.h"

#define DOUBLING_BINS 64

/* The weighted mean relative difference of the keys in each doubling bin. */
static double
distribution_error(const Distribution *distribution, const Input *input, const Truth *truth)
{
	double estimated[DOUBLING_BINS] = {0};
	double exact[DOUBLING_BINS] = {0};
	double difference = 0;
	double mean = 0;

	for (uint32_t i = 0; i < distribution->size; i++)
		estimated[bit_length(distribution->bins[i].frequency)] +=
			(double) distribution->bins[i].keys;
	for (uint32_t id = 0; id < input->key_count; id++)
		exact[bit_length(truth->counts[id])]++;
	for (int bin = 1; bin < DOUBLING_BINS; bin++)
	{
		difference += fabs(estimated[bin] - exact[bin]);
		mean += (estimated[bin] + exact[bin]) / 2;
	}
	return difference / mean;
}

/* "allowance" is 1 for the accuracy that a default sketch should have. */
static void
check_statistics(Stored stored, const Input *input, double allowance)
{
	const Summary counts = stored_counts(stored);
	const Truth truth = truth_of(input);
	Distribution distribution;

	CHECK(ask_distribution(&counts, &distribution));
	CHECK_NEAR((double) distribution_cardinality(&distribution), truth.distinct,
			   0.05 * allowance * truth.distinct);
	CHECK_NEAR(distribution_entropy(&distribution), truth.entropy,
			   0.01 * allowance * truth.entropy);
	CHECK_NEAR(distribution_error(&distribution, input, &truth), 0, 0.1 * allowance);
}

TEST_EACH_ALGORITHM(statistics_are_close_at_the_default_size)
{
	static const Order orders[] = {ORDER_SHUFFLED, ORDER_UNIFORM, ORDER_DISTINCT};
	const Settings settings = settings_of(algorithm, 0);

	for (size_t i = 0; i < LENGTH_OF(orders); i++)
	{
		const uint32_t keys = orders[i] == ORDER_SHUFFLED ? 200000 : 40000;
		const Input input = input_create(KEYS_INTEGER, keys, orders[i], 80000);

		note("order %d", orders[i]);
		check_statistics(sketch_build(&settings, &input), &input, 1);
		check_statistics(sketch_of_parts(&settings, &input, 4), &input, 1);
		arena_reset(test_arena);
	}
}

/* From exact, through a whole sample and useful counters, to the sample alone. */
TEST(no_size_of_stream_has_bad_statistics)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	const Input input = input_create(KEYS_INTEGER, 500000, ORDER_SHUFFLED, 500000);
	Builder *const builder = builder_create(&settings, &input);

	for (uint32_t from = 0, to = 1; to <= input.size; from = to, to += to / 2 + 1)
	{
		const Input more = input_slice(&input, from, to);
		const Input so_far = input_slice(&input, 0, to);

		note("%u rows", to);
		builder_add(builder, &more);
		if (to == 1 || to > 1000)
			check_statistics(builder_finalize(builder, false), &so_far, 1);
	}
}

TEST(statistics_survive_weights_and_resizing)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	const Settings smaller = settings_of(ALGORITHM_HEAVYCACHE, settings.capacity / 4);
	Input input = input_create(KEYS_INTEGER, 100000, ORDER_SHUFFLED, 100000);

	input_weigh(&input, WEIGHTS_SMALL);

	const Stored stored = sketch_build(&settings, &input);

	check_statistics(stored, &input, 1.5);
	check_statistics(sketch_resize(stored, &smaller), &input, 3);
}

TEST_EACH_ALGORITHM(without_a_sample_the_counters_tell_until_they_fill)
{
	Settings settings = settings_of(algorithm, 256);
	const Input light = input_create(KEYS_INTEGER, 3000, ORDER_SHUFFLED, 10000);
	const Input heavy = input_create(KEYS_INTEGER, 50000, ORDER_UNIFORM, 100000);
	Distribution distribution;

	settings.sample = 0;
	for (settings.workspace = 4096; settings.workspace >= 256; settings.workspace /= 16)
	{
		const Summary full = stored_open(sketch_build(&settings, &heavy));

		note("workspace %u", settings.workspace);
		CHECK(!ask_distribution(&full, &distribution));
		if (algorithms[algorithm]->has_counters)
			check_statistics(sketch_build(&settings, &light), &light, 2);
	}
}

/* Checks the running entropy after 1, 2, 4, ... rows. */
static void
follow_entropy(const Settings *settings, const Input *input, double relative_error)
{
	Builder *const builder = builder_create(settings, input);
	RunningEntropy entropy = {0};

	for (uint32_t rows = 1; rows <= input->size; rows++)
	{
		running_entropy_add(&entropy, &builder->accumulator,
							input->keys[input->events[rows - 1].id], builder->scratch);

		const double value = running_entropy_value(&entropy, &builder->accumulator);

		CHECK(value >= 0 && value <= log2(rows));
		if ((rows & (rows - 1)) == 0)
		{
			const Input so_far = input_slice(input, 0, rows);
			const Truth truth = truth_of(&so_far);

			CHECK_NEAR(value, truth.entropy,
					   1e-9 +
						   (truth.distinct > settings->capacity) * relative_error * truth.entropy);
		}
	}
	CHECK(stored_equal(builder_finish(builder, false), sketch_build(settings, input)));
}

TEST_EACH_ALGORITHM(running_entropy_follows_the_stream)
{
	Settings settings = settings_of(algorithm, 128);

	settings.workspace = 1024;
	settings.sample = 2048;
	for (int order = 0; order < ORDERS; order++)
	{
		const Input input = input_create(KEYS_TEXT, 10000, (Order) order, 1 << 15);

		note("order %d", order);
		follow_entropy(&settings, &input, 0.02);
		arena_reset(test_arena);
	}
}

TEST_EACH_ALGORITHM(running_entropy_is_possible_at_any_size)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		Settings settings = settings_random(algorithm, 30);
		const Input input = input_create((KeyStyle) dice(KEY_STYLES), 1 + dice_skewed(500),
										 (Order) dice(ORDERS), 1000);

		settings.sample += settings.sample == 0;
		follow_entropy(&settings, &input, 1e9);
		arena_reset(test_arena);
	}
}

static void
run_entropy_without_sample(void *input)
{
	Settings settings = settings_of(ALGORITHM_HEAVYGUARDIAN, 256);

	settings.workspace = settings.capacity;
	settings.sample = 0;
	follow_entropy(&settings, input, 0.05);
}

TEST(running_entropy_without_a_sample_ends_when_the_counters_fill)
{
	Input light = input_create(KEYS_TEXT, 2000, ORDER_SHUFFLED, 1 << 13);
	Input heavy = input_create(KEYS_TEXT, 50000, ORDER_DISTINCT, 50000);

	run_entropy_without_sample(&light);
	CHECK_FAILS(run_entropy_without_sample, &heavy, FAILURE_LIMIT, "no sample");
}
