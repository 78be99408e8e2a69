/*
 * test_spread.c
 *		Spread sketches: a pair never counts twice, and the 99% bounds hold that often.
 */
#include <math.h>

#include "answers.h"
#include "core/ask/ranking.h"

/* A union of slices that overlap and together cover the input. */
static Stored
unite_overlapping(const Settings *settings, const Input *input, uint32_t count)
{
	Builder *const builder = builder_create(settings, input);

	for (uint32_t i = 0; i < count; i++)
	{
		const Input part =
			input_slice(input, input->size * i / (count + 2), input->size * (i + 3) / (count + 2));
		Builder *const worker = builder_create(settings, &part);

		builder_add(worker, &part);
		builder_merge(builder, builder_finish(worker, i % 2 == 0));
	}
	return builder_finish(builder, false);
}

TEST_EACH_ALGORITHM(spread_is_exact_while_the_pairs_fit)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		Input input = input_create((KeyStyle) dice(KEY_STYLES), 1 + dice(30), ORDER_SHUFFLED, 300);
		Settings settings = settings_random(algorithm, 100);

		input_pair(&input, 1 + dice(8));
		settings.capacity = (uint32_t) truth_of(&input).total;
		settings.workspace += settings.capacity - 1;

		const Stored whole = sketch_build(&settings, &input);
		const Summary counts = stored_counts(whole);

		CHECK(counts.exact);
		check_true(&counts, &input);
		CHECK(stored_equal(unite_overlapping(&settings, &input, 4), whole));
		arena_reset(test_arena);
	}
}

TEST(a_spread_sketch_united_with_itself_is_unchanged)
{
	for (uint32_t round = 0; round < test_rounds(60); round++)
	{
		const Settings settings = settings_random((AlgorithmId) dice(ALGORITHM_COUNT), 60);
		const Input input = input_random(MEASURE_SPREAD, 500, 3000);
		const Stored stored = sketch_of_parts(&settings, &input, 1 + dice(3));
		const Summary counts = stored_counts(stored);

		check_possible(&counts);
		CHECK(stored_equal(sketch_union((Stored[]){stored, stored, stored}, 3), stored));
		arena_reset(test_arena);
	}
}

/* While no key is dropped, the sketch is a function of the set of pairs. */
TEST(repeated_pairs_and_overlapping_parts_add_nothing)
{
	for (uint32_t round = 0; round < test_rounds(25); round++)
	{
		Input input = input_random(MEASURE_SPREAD, 60, 3000);
		Settings settings = settings_random(ALGORITHM_INTERESTSKETCH, 60);

		settings.capacity += input.key_count;
		settings.workspace += input.key_count;

		const Stored whole = sketch_build(&settings, &input);

		input_shuffle(&input);
		CHECK(stored_equal(sketch_add(whole, &input), whole));
		CHECK(stored_equal(unite_overlapping(&settings, &input, 4), whole));
		arena_reset(test_arena);
	}
}

/* Even where keys are dropped, the samples that give the total are those of one pass. */
TEST(overlapping_parts_do_not_grow_when_keys_are_dropped)
{
	Input input = input_create(KEYS_TEXT, 5000, ORDER_SHUFFLED, 20000);
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 50);

	settings.workspace = 200;
	input_pair(&input, 100000);

	const Summary whole = stored_counts(sketch_build(&settings, &input));
	const Summary united = stored_counts(unite_overlapping(&settings, &input, 8));

	CHECK_EQ(united.total, whole.total);
	CHECK_NEAR((double) united.total / (double) truth_of(&input).total, 1, 0.1);
}

typedef struct Coverage
{
	uint64_t keys;
	uint64_t misses;
} Coverage;

/* Named keys are tallied apart: the others, with their wide bounds, would hide their misses. */
static void
cover(Stored stored, const Input *input, Coverage coverage[2])
{
	const Summary counts = stored_counts(stored);
	const Truth truth = truth_of(input);

	check_possible(&counts);
	for (uint32_t id = 0; id < input->key_count; id++)
	{
		const Count count = summary_count(&counts, input->keys[id]);
		Coverage *const tally = &coverage[summary_find(&counts, input->keys[id]) != NULL];

		tally->keys += truth.counts[id] > 0;
		tally->misses += truth.counts[id] < count.lower || truth.counts[id] > count.upper;
	}
}

TEST(spread_bounds_hold_99_times_in_100)
{
	static const uint32_t other_counts[] = {30, 900, 1500, 1000000};

	for (size_t i = 0; i < LENGTH_OF(other_counts); i++)
	{
		Coverage coverage[2] = {{0, 0}, {0, 0}};

		for (uint32_t round = 0; round < test_rounds(10); round++)
		{
			Input input = input_create(KEYS_INTEGER, round < ORDERS ? 100 : 2000,
									   (Order) (round % ORDERS), 8000);
			Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 100);
			Settings smaller = settings_of(ALGORITHM_HEAVYCACHE, 30);

			settings.workspace = 100 + dice(400);
			settings.seed = smaller.seed = dice_bits();
			input_pair(&input, other_counts[i]);

			const Stored whole = sketch_build(&settings, &input);

			cover(whole, &input, coverage);
			cover(sketch_resize(whole, &smaller), &input, coverage);
			cover(sketch_of_parts(&settings, &input, 5), &input, coverage);
			arena_reset(test_arena);
		}
		note("%u other values", other_counts[i]);
		CHECK_LE(coverage[0].misses, coverage[0].keys / 100);
		CHECK_LE(coverage[1].misses, coverage[1].keys / 100);
	}
}

TEST(super_spreaders_are_estimated_within_5_percent)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 200);
	Input input = input_create(KEYS_INTEGER, 10000, ORDER_SHUFFLED, 50000);
	double error = 0;

	input_pair(&input, 5000);

	const Summary counts = stored_counts(unite_overlapping(&settings, &input, 3));
	const Truth truth = truth_of(&input);

	/* The 31 lowest numbers are the heaviest keys. */
	for (uint32_t id = 0; id < 31; id++)
		error += fabs((double) summary_count(&counts, input.keys[id]).estimate /
						  (double) truth.counts[id] -
					  1);
	CHECK_NEAR(error / 31, 0, 0.05);
}

TEST(trees_of_spread_sketches_give_possible_answers)
{
	for (uint32_t round = 0; round < test_rounds(40); round++)
	{
		const Input input = input_random(MEASURE_SPREAD, 300, 2500);
		Stored parts[3];

		for (uint32_t i = 0; i < LENGTH_OF(parts); i++)
		{
			const Settings settings = settings_random(ALGORITHM_DHS, 40);
			const Settings other = settings_random(ALGORITHM_DHS, 40);
			const Input part = input_part(&input, i, LENGTH_OF(parts));

			parts[i] = sketch_of_parts(&settings, &part, 1 + dice(2));
			if (dice(2) == 0)
				parts[i] = sketch_resize(parts[i], &other);
		}

		const Summary first = stored_counts(parts[0]);
		const Summary counts = stored_counts(sketch_union(parts, LENGTH_OF(parts)));

		check_possible(&counts);
		check_changes_possible(&first, &counts);
		if (counts.exact)
			check_true(&counts, &input);
		arena_reset(test_arena);
	}
}
