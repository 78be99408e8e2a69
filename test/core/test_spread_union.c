/*
 * test_spread_union.c
 *		Unions of spread sketches whose parts have dropped keys or thinned their sets.
 */
#include <math.h>

#include "answers.h"
#include "core/ask/ranking.h"

/* An input with room for "size" pairs, which add_pair() fills. */
static Input
input_of_pairs(uint32_t key_count, uint32_t size)
{
	Input input = input_create(KEYS_INTEGER, key_count, ORDER_UNIFORM, size);

	input.measure = MEASURE_SPREAD;
	input.size = 0;
	return input;
}

static void
add_pair(Input *input, uint32_t id, uint32_t other)
{
	input->events[input->size++] = (Event){.id = id, .other = other, .weight = 1};
}

static Stored
sketch_in_chain(const Settings *settings, const Input *input, uint32_t parts)
{
	Stored chain = sketch_build(settings, (Input[]){input_part(input, 0, parts)});

	for (uint32_t i = 1; i < parts; i++)
	{
		const Stored pair[] = {chain,
							   sketch_build(settings, (Input[]){input_part(input, i, parts)})};

		chain = sketch_union(pair, 2);
	}
	return chain;
}

/* The keys below "count" that are among the top "count". */
static uint32_t
first_keys_on_top(const Summary *counts, const Input *input, uint32_t count)
{
	const Ranking top = rank_top(counts, count, test_arena);
	uint32_t found = 0;

	for (uint32_t i = 0; i < top.size; i++)
	{
		for (uint32_t id = 0; id < count; id++)
			found += key_equal(top.names[i]->key, input->keys[id]);
	}
	return found;
}

static uint32_t
bounds_missed(const Summary *counts, const Input *input, const Truth *truth)
{
	uint32_t misses = 0;

	for (uint32_t id = 0; id < input->key_count; id++)
	{
		const Count count = summary_count(counts, input->keys[id]);

		misses += truth->counts[id] < count.lower || truth->counts[id] > count.upper;
	}
	return misses;
}

TEST(a_loss_is_rounded_up_by_less_than_a_thousandth)
{
	CHECK_EQ(loss_value(loss_code(0)), 0);
	CHECK_EQ(loss_value(loss_code(UINT64_MAX)), LOSS_UNKNOWN);
	for (uint32_t round = 0; round < test_rounds(10000); round++)
	{
		const uint64_t values = dice_bits() >> (16 + dice(48));
		const uint64_t rounded = loss_value(loss_code(values));

		CHECK_LE(values, rounded);
		CHECK_LE(rounded, values + values / 1000);
		CHECK_EQ(loss_value(loss_code(rounded)), rounded);
	}
}

/*
 * Each hour names a fifth of its keys, so one of the 50 that are in all 24 hours
 * goes without a name with the chance 0.8^24, or once in 200 times.
 */
TEST(keys_of_every_period_are_found_among_keys_that_come_once)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 100);
	Input input = input_of_pairs(50 + 24 * 450, 24 * 500);

	for (uint32_t hour = 0; hour < 24; hour++)
	{
		for (uint32_t i = 0; i < 500; i++)
			add_pair(&input, i < 50 ? i : i + 450 * hour, hour);
	}

	const Truth truth = truth_of(&input);
	const Stored unions[] = {sketch_of_parts(&settings, &input, 24),
							 sketch_in_chain(&settings, &input, 24)};

	for (size_t i = 0; i < LENGTH_OF(unions); i++)
	{
		const Summary counts = stored_counts(unions[i]);

		CHECK_LE(47, first_keys_on_top(&counts, &input, 50));
		CHECK_EQ(bounds_missed(&counts, &input, &truth), 0);

		/* With a name or a mark, none has lost an hour, though two may share a coupon. */
		for (uint32_t id = 0; id < 50; id++)
			CHECK_NEAR((double) summary_count(&counts, input.keys[id]).estimate, 24, 1);
	}
}

/* The early keys have 5 values each, and are too many for names and marks together. */
TEST(a_chain_admits_keys_that_come_late_and_gain_one_value_at_a_time)
{
	const uint32_t early = 1500;
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 50);
	Input input = input_of_pairs(20 + early, 5 * early + 20 * 30);

	settings.workspace = 400;
	for (uint32_t i = 0; i < 5 * early; i++)
		add_pair(&input, 20 + i / 5, i % 5);

	Stored chain = sketch_build(&settings, &input);

	for (uint32_t hour = 5; hour < 35; hour++)
	{
		for (uint32_t id = 0; id < 20; id++)
			add_pair(&input, id, hour);

		const Input late = input_slice(&input, input.size - 20, input.size);

		chain = sketch_union((Stored[]){chain, sketch_build(&settings, &late)}, 2);
	}

	const Summary counts = stored_counts(chain);
	const Truth truth = truth_of(&input);

	CHECK_EQ(first_keys_on_top(&counts, &input, 20), 20);
	CHECK_EQ(bounds_missed(&counts, &input, &truth), 0);
}

TEST(the_bound_on_spreads_without_a_name_is_near_the_truth)
{
	for (uint32_t round = 0; round < test_rounds(6); round++)
	{
		Input input = input_create(KEYS_INTEGER, 8000, (Order) (round % 3), 30000);
		Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 100);

		settings.seed = dice_bits();
		input_pair(&input, 1000000);

		const Summary counts = stored_counts(round % 2 ? sketch_in_chain(&settings, &input, 6)
													   : sketch_of_parts(&settings, &input, 6));
		const Truth truth = truth_of(&input);
		uint64_t unlisted = 0;

		for (uint32_t id = 0; id < input.key_count; id++)
		{
			if (summary_find(&counts, input.keys[id]) == NULL)
				unlisted = max_u64(unlisted, truth.counts[id]);
		}
		CHECK_LE(unlisted, summary_unlisted_max(&counts));
		CHECK_LE(summary_unlisted_max(&counts), 3 * unlisted);
		CHECK_LE(bounds_missed(&counts, &input, &truth), 3);
		arena_reset(test_arena);
	}
}

typedef struct Errors
{
	double bias;
	double size;
} Errors;

static Errors
errors_of(const Summary *counts, const Input *input, const Truth *truth, uint32_t from, uint32_t to)
{
	Errors errors = {0, 0};

	for (uint32_t id = from; id < to; id++)
	{
		const double error =
			(double) summary_count(counts, input->keys[id]).estimate / (double) truth->counts[id] -
			1;

		errors.bias += error / (to - from);
		errors.size += fabs(error) / (to - from);
	}
	return errors;
}

/*
 * 500 keys begin with 120 visitors, which thins their sets, and then get 6 in each
 * of 20 parts.  Those below "loyal" see their first visitors again, the others new ones.
 */
static Summary
chain_of_visitors(Input *input, uint32_t loyal)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 500);

	*input = input_of_pairs(500, 500 * 240);
	for (uint32_t i = 0; i < 500 * 120; i++)
		add_pair(input, i % 500, i);

	Stored chain = sketch_build(&settings, input);

	for (uint32_t part = 0; part < 20; part++)
	{
		const uint32_t first = input->size;

		for (uint32_t i = first; i < first + 500 * 6; i++)
			add_pair(input, i % 500, i % 500 < loyal ? i - 500 * 120 : i);

		const Input more = input_slice(input, first, input->size);

		chain = sketch_union((Stored[]){chain, sketch_build(&settings, &more)}, 2);
	}
	return stored_counts(chain);
}

TEST(a_chain_of_thinned_sets_is_nearly_exact_if_all_values_are_new_or_none)
{
	for (uint32_t loyal = 0; loyal <= 500; loyal += 500)
	{
		Input input;
		const Summary counts = chain_of_visitors(&input, loyal);
		const Truth truth = truth_of(&input);

		CHECK_NEAR(errors_of(&counts, &input, &truth, 0, 500).size, 0, 0.02);
		CHECK_LE(bounds_missed(&counts, &input, &truth), 5);
		arena_reset(test_arena);
	}
}

/* The few are estimated with the share of new values that the many have.  A count is never
 * taken below what is settled, so the errors of the loyal keys are all upward. */
TEST(keys_that_are_unlike_the_others_stay_within_their_bounds)
{
	for (uint32_t loyal = 100; loyal <= 400; loyal += 300)
	{
		Input input;
		const Summary counts = chain_of_visitors(&input, loyal);
		const Truth truth = truth_of(&input);

		note("%u loyal", loyal);
		CHECK_NEAR(errors_of(&counts, &input, &truth, 0, loyal).bias, 0, 0.2);
		CHECK_NEAR(errors_of(&counts, &input, &truth, loyal, 500).bias, 0, 0.1);
		CHECK_LE(bounds_missed(&counts, &input, &truth), 5);
		arena_reset(test_arena);
	}
}

/* Two thinned sets of other periods have nothing in common, however alike they look. */
TEST(thinned_sets_of_different_periods_add_up)
{
	const Settings like = settings_of(ALGORITHM_HEAVYCACHE, 0);
	const Settings settings = settings_fit(&like, 12000);
	Input input = input_of_pairs(150, 150 * 400);

	for (uint32_t i = 0; i < 150 * 400; i++)
	{
		if (dice(2) == 0)
			add_pair(&input, i % 150, i / 150);
	}

	const Stored chain = sketch_in_chain(&settings, &input, 20);
	const Summary counts = stored_counts(chain);
	const SpreadImage *const image = stored_open(chain).spread;
	const Truth truth = truth_of(&input);
	uint32_t thinned = 0;

	for (uint32_t i = 0; i < image->name_count; i++)
		thinned += image->names[i].coupons.floor > 0;
	CHECK_LE(75, thinned);
	CHECK_NEAR(errors_of(&counts, &input, &truth, 0, 150).size, 0, 0.04);
	CHECK_LE(bounds_missed(&counts, &input, &truth), 1);
}

/*
 * Each of two unions adds 12 values to a thinned set of 120.  Often none of those is above
 * the floor, so the two results have the same coupons and the same count.  They are no
 * copies, though.  The other values are too many to list, or are periods.
 */
TEST(thinned_sets_that_gained_different_values_are_not_taken_for_copies)
{
	for (uint32_t are_periods = 0; are_periods <= 1; are_periods++)
	{
		const Settings like = settings_of(ALGORITHM_HEAVYCACHE, 0);
		const Settings settings = settings_fit(&like, 12000);
		Input input = input_of_pairs(300, 300 * 144);
		Stored grown[2];

		for (uint32_t i = 0; i < 300 * 120; i++)
			add_pair(&input, i % 300, are_periods ? i / 300 * 3 + dice(3) : i);

		const Stored base = sketch_build(&settings, &input);

		for (uint32_t side = 0; side < 2; side++)
		{
			const uint32_t first = input.size;

			for (uint32_t i = first; i < first + 300 * 12; i++)
				add_pair(&input, i % 300, are_periods ? i / 300 * 3 + dice(3) : i);

			const Input more = input_slice(&input, first, input.size);

			grown[side] = sketch_union((Stored[]){base, sketch_build(&settings, &more)}, 2);
		}

		const Summary counts = stored_counts(sketch_union(grown, 2));
		const Truth truth = truth_of(&input);

		note("%s", are_periods ? "periods" : "visitors");
		CHECK_LE(bounds_missed(&counts, &input, &truth), 3);
		arena_reset(test_arena);
	}
}

TEST(a_spread_sketch_that_dropped_nothing_is_written_in_version_2)
{
	Input input = input_create(KEYS_INTEGER, 40, ORDER_UNIFORM, 1000);
	const Settings roomy = settings_of(ALGORITHM_HEAVYCACHE, 40);
	const Settings tight = settings_of(ALGORITHM_HEAVYCACHE, 39);

	input_pair(&input, 100000);
	CHECK_EQ(stored_open(sketch_build(&roomy, &input)).version, 2);
	CHECK_EQ(stored_open(sketch_build(&tight, &input)).version, 3);
}
