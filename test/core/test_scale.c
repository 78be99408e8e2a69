/*
 * test_scale.c
 *		Unions with factors against an exact model.
 *
 * The factors are whole numbers of millionths, so the model counts in those, exactly.
 */
#include <math.h>

#include "answers.h"
#include "prefixes.h"
#include "specimens.h"

#define MILLION 1000000

static void
merge_scaled(Builder *builder, Stored part, double factor)
{
	const Summary summary = format_decode(part.data, part.size, EXTENT_WHOLE, builder->scratch);

	accumulator_merge_scaled(&builder->accumulator, &summary, factor_of(factor), builder->scratch);
	arena_reset(builder->scratch);
}

static Stored
scaled_copies(Stored part, double factor, uint32_t copies)
{
	const Summary summary = stored_open(part);
	Builder *const builder = builder_create(&summary.shape.settings, NULL);

	for (uint32_t i = 0; i < copies; i++)
		merge_scaled(builder, part, factor);
	return builder_finish(builder, false);
}

static void
check_holds(Count count, __uint128_t millionths)
{
	CHECK(count.lower <= count.estimate && count.estimate <= count.upper);
	CHECK((__uint128_t) count.lower * MILLION <= millionths);
	CHECK((__uint128_t) count.upper * MILLION >= millionths);
}

static void
check_scaled(Stored stored, const Input *input, const __uint128_t *truth, uint32_t parts)
{
	const Summary summary = stored_open(stored);
	__uint128_t total = 0;

	check_possible(&summary);
	for (uint32_t id = 0; id < input->key_count; id++)
	{
		check_holds(summary_count(&summary, input->keys[id]), truth[id]);
		total += truth[id];
	}

	/* Only a total that leaves no room for fractions is rounded at every part. */
	check_holds((Count){less_u64(summary.total, summary.total < MILLION ? 1 : 2 * parts + 1),
						summary.total, summary.total},
				total);
	if (summary.shape.measure != MEASURE_PREFIX)
		return;

	const PrefixIndex *const index = prefix_index_create(&summary, test_arena);

	for (uint32_t i = 0; i < 40; i++)
	{
		const Key prefix = model_random_prefix(input);
		__uint128_t weight = 0;

		for (uint32_t id = 0; id < input->key_count; id++)
			weight += model_covers(input, prefix, input->keys[id]) ? truth[id] : 0;
		check_holds(prefix_index_look_up(index, prefix, test_arena), weight);
	}
}

TEST_EACH_ALGORITHM(bounds_hold_for_scaled_counts)
{
	for (uint32_t round = 0; round < test_rounds(30); round++)
	{
		arena_reset(test_arena);

		Input input = round % 2 == 0 ? input_random(MEASURE_COUNT, 400, 1500)
									 : input_random_prefixes(400, 1500);
		Settings settings = settings_random(algorithm, 100);
		const uint32_t parts = 1 + dice(8);
		const uint32_t most = dice(2) == 0 ? MILLION : 16 * MILLION;
		__uint128_t *const truth = ARENA_ZEROS(test_arena, __uint128_t, input.key_count);

		if (dice(4) == 0)
			settings = settings_fit(&settings, MAX_BYTES_MIN + dice(2000));

		/* Two workers, whose units may differ. */
		Builder *const workers[] = {builder_create(&settings, NULL),
									builder_create(&settings, NULL)};

		for (uint32_t i = 0; i < input.size; i++)
			input.events[i].weight = input.events[i].weight / 32 + 1;
		for (uint32_t i = 0; i < parts; i++)
		{
			const Input part = input_part(&input, i, parts);
			const uint32_t millionths = dice(4) == 0   ? dice(3) * MILLION
										: dice(2) == 0 ? dice(most)
													   : dice_skewed(most);

			merge_scaled(workers[dice(2)], sketch_build(&settings, &part),
						 (double) millionths / MILLION);
			for (uint32_t row = 0; row < part.size; row++)
				truth[part.events[row].id] += (__uint128_t) part.events[row].weight * millionths;
		}
		builder_merge(workers[0], builder_finish(workers[1], true));

		const Stored stored = builder_finish(workers[0], false);

		check_scaled(stored, &input, truth, parts);

		/* What was rounded up is safe to merge again. */
		for (uint32_t id = 0; id < input.key_count; id++)
			truth[id] *= 2;
		if (stored_open(stored).total <= COUNT_MAX / 2 && stored_open(stored).total >= MILLION)
			check_scaled(sketch_union((Stored[]){stored, stored}, 2), &input, truth, 2 * parts + 1);
	}
}

TEST(small_scaled_counts_add_up)
{
	const Stored three = specimen_of_key("t", "key", 3);
	const Summary thousandths = stored_open(scaled_copies(three, 0.001, 1000));
	const Summary sevenths = stored_open(scaled_copies(three, 1.0 / 7, 200));

	CHECK(thousandths.exact && thousandths.total == 3);
	CHECK(sevenths.total == 86 && sevenths.name_count == 1);
	CHECK(sevenths.names[0].count.lower == 85 && sevenths.names[0].count.estimate == 86);
	CHECK_EQ(stored_open(scaled_copies(three, 1e-300, 5)).total, 1);
	CHECK_EQ(stored_open(scaled_copies(three, 0, 5)).total, 0);
}

TEST(a_factor_of_one_gives_the_plain_union)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 20);
	const Input input = input_create(KEYS_TEXT, 3000, ORDER_SHUFFLED, 6000);
	const Stored part = sketch_build(&settings, &input);

	CHECK(stored_equal(scaled_copies(part, 1, 2), sketch_union((Stored[]){part, part}, 2)));
}

/* 20,000 keys that occur once.  A key with a quarter counts as a quarter of a key. */
TEST(cardinality_counts_fractions_of_keys)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	const Input input = input_create(KEYS_INTEGER, 20000, ORDER_DISTINCT, 20000);
	const Stored part = sketch_build(&settings, &input);
	const double factors[] = {0.25, 2.5, 1000};

	for (size_t i = 0; i < LENGTH_OF(factors); i++)
	{
		const Summary summary = stored_open(scaled_copies(part, factors[i], 1));
		const Distribution distribution = distribution_estimate(&summary, test_arena);
		const double keys = input.size * fmin(factors[i], 1);

		CHECK_NEAR((double) distribution_cardinality(&distribution), keys, keys / 20);
	}
}

static void
scale_three(void *factor)
{
	const Summary three = stored_open(specimen_of_key("t", "key", 3));
	Accumulator accumulator;

	accumulator_init(&accumulator, &three.shape, test_arena);
	for (int i = 0; i < 2; i++)
		accumulator_merge_scaled(&accumulator, &three, factor_of(*(double *) factor), test_arena);
}

TEST(a_bad_factor_is_refused)
{
	CHECK_FAILS(scale_three, &(double){-1e-9}, FAILURE_ARGUMENT, "factor");
	CHECK_FAILS(scale_three, &(double){NAN}, FAILURE_ARGUMENT, "factor");
	CHECK_FAILS(scale_three, &(double){INFINITY}, FAILURE_ARGUMENT, "factor");
	CHECK_FAILS(scale_three, &(double){1e308}, FAILURE_OVERFLOW, "out of range");
	CHECK_FAILS(scale_three, &(double){2e18}, FAILURE_OVERFLOW, "out of range");
}
