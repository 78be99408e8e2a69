/*
 * test_questions.c
 *		Shares, trends and overlap, against the exact counts of the streams.
 */
#include <math.h>

#include "answers.h"
#include "core/ask/overlap.h"
#include "core/ask/shares.h"
#include "core/ask/trends.h"

/* A sketch as the SQL functions ask it, beside the truth. */
typedef struct Asked
{
	Summary counts;
	Count total;
	Truth truth;
} Asked;

static Asked
ask(const Settings *settings, const Input *input, uint32_t parts)
{
	const Stored stored = sketch_of_parts(settings, input, parts);
	const Summary summary = stored_open(stored);
	Asked asked = {
		stored_counts(stored), {summary.total, summary.total, summary.total}, truth_of(input)};

	if (summary.shape.measure == MEASURE_SPREAD)
		asked.total = spread_total(&summary, &asked.counts);
	return asked;
}

static uint32_t
id_of(const Input *input, Key key)
{
	uint32_t id = 0;

	while (id < input->key_count && !key_equal(input->keys[id], key))
		id++;
	CHECK(id < input->key_count);
	return id;
}

static void
check_between(Count count, uint64_t value)
{
	CHECK_LE(count.lower, value);
	CHECK_LE(value, count.upper);
}

/* What holds whether or not the bounds do. */
static void
check_shares_add_up(const Asked *asked, const Shares *shares, uint64_t k)
{
	uint64_t left = asked->total.estimate;

	CHECK_EQ(shares->size, min_u64(k, asked->counts.name_count));
	for (uint32_t i = 0; i < shares->size; i++)
	{
		const Count count = shares->items[i].count;

		check_between(count, count.estimate);
		CHECK(i == 0 || count.estimate <= shares->items[i - 1].count.estimate);
		CHECK_LE(count.estimate, left);
		left -= count.estimate;
	}
	CHECK_EQ(left, shares->has_others ? shares->others.estimate : 0);
	check_between(shares->others, shares->others.estimate);
}

/* A key is certain just when the bounds leave fewer than k keys that could have more. */
static void
check_certainty(const Asked *asked, const Input *input, const Share *share, uint64_t k)
{
	const uint64_t truth = asked->truth.counts[id_of(input, share->key)];
	uint64_t rivals = summary_unlisted_max(&asked->counts) > share->count.lower ? k : 0;
	uint64_t heavier = 0;

	for (uint32_t i = 0; i < asked->counts.name_count; i++)
		rivals += asked->counts.names[i].count.upper > share->count.lower &&
				  !key_equal(asked->counts.names[i].key, share->key);
	for (uint32_t id = 0; id < input->key_count; id++)
		heavier += asked->truth.counts[id] > truth;
	CHECK(share->is_certain == (rivals < k));
	CHECK(!share->is_certain || heavier < k);
	CHECK(share->is_certain || !asked->counts.exact);
}

TEST_EACH_ALGORITHM(shares_add_up_and_their_bounds_hold)
{
	for (uint32_t round = 0; round < test_rounds(25); round++)
	{
		const Settings settings = settings_random(algorithm, 60);
		const Input input = input_random(MEASURE_COUNT, 200, 1500);
		const Asked asked = ask(&settings, &input, 1 + dice(6));
		const uint64_t k = dice_skewed(80);
		const Shares shares = rank_shares(&asked.counts, asked.total, k, test_arena);
		uint64_t others = asked.truth.total;

		check_shares_add_up(&asked, &shares, k);
		for (const Share *share = shares.items; share < shares.items + shares.size; share++)
		{
			const uint64_t truth = asked.truth.counts[id_of(&input, share->key)];

			check_between(share->count, truth);
			CHECK_EQ(share->count.lower, summary_count(&asked.counts, share->key).lower);
			CHECK_EQ(share->count.upper, summary_count(&asked.counts, share->key).upper);
			check_certainty(&asked, &input, share, k);
			others -= truth;
		}
		check_between(shares.others, others);
		CHECK(shares.has_others ? others > 0 || !asked.counts.exact : others == 0);
		arena_reset(test_arena);
	}
}

/* Three keys are each estimated at half of a total of which they were seen with 60%. */
TEST(estimates_that_exceed_the_total_give_way_in_proportion)
{
	NamedKey names[] = {{key_of_word('a', 1), {40, 50, 80}},
						{key_of_word('b', 1), {10, 50, 50}},
						{key_of_word('c', 1), {10, 40, 50}}};
	const Summary summary = {.exact = true, .total = 100, .name_count = 3, .names = names};
	const Shares shares = rank_shares(&summary, (Count){100, 100, 100}, 3, test_arena);

	CHECK_NEAR((double) shares.items[0].count.estimate, 45, 1);
	CHECK_NEAR((double) shares.items[1].count.estimate, 30, 1);
	CHECK_NEAR((double) shares.items[2].count.estimate, 25, 1);
	CHECK(!shares.has_others);
}

static double
true_change(const Asked *old, const Asked *new, uint32_t id)
{
	return (double) new->truth.counts[id] / fmax((double) new->truth.total, 1) -
		   (double) old->truth.counts[id] / fmax((double) old->truth.total, 1);
}

TEST_EACH_ALGORITHM(trends_are_the_largest_changes_of_share_and_their_bounds_hold)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		const Settings settings = settings_random(algorithm, 60);
		Settings other = settings_random((AlgorithmId) dice(ALGORITHM_COUNT), 60);
		const Input input = input_random(MEASURE_COUNT, 150, 1500);
		const uint32_t cut = dice(input.size + 1);
		const Input before = input_slice(&input, 0, cut);
		const Input after = input_slice(&input, cut, input.size);

		other.seed = dice(2);

		const Asked old = ask(&settings, &before, 1 + dice(3));
		const Asked new = ask(&other, &after, 1 + dice(3));
		const Trends all =
			rank_trends(&old.counts, old.total, &new.counts, new.total, COUNT_MAX, test_arena);
		const Trends top =
			rank_trends(&old.counts, old.total, &new.counts, new.total, 5, test_arena);
		bool *const is_listed = ARENA_ZEROS(test_arena, bool, input.key_count);

		CHECK_EQ(top.size, min_u64(all.size, 5));
		for (uint32_t i = 0; i < all.size; i++)
		{
			const Trend *const trend = &all.items[i];
			const uint32_t id = id_of(&input, trend->key);
			const double change = true_change(&old, &new, id);

			CHECK(trend->lower <= change && change <= trend->upper);
			CHECK(trend->lower <= trend->change && trend->change <= trend->upper);
			CHECK(trend->lower == trend->upper || !old.counts.exact || !new.counts.exact);
			CHECK(i == 0 || fabs(trend->change) <= fabs(trend[-1].change));
			CHECK(i >= top.size || key_equal(top.items[i].key, trend->key));
			CHECK(!is_listed[id]);
			is_listed[id] = true;
		}
		for (uint32_t id = 0; id < input.key_count; id++)
			CHECK(is_listed[id] || fabs(true_change(&old, &new, id)) <= all.unlisted_max);
		arena_reset(test_arena);
	}
}

TEST(shares_and_trends_of_spread_sketches_hold_99_times_in_100)
{
	uint64_t rows = 0;
	uint64_t misses = 0;

	for (uint32_t round = 0; round < test_rounds(40); round++)
	{
		Settings settings = settings_random((AlgorithmId) dice(ALGORITHM_COUNT), 60);
		const Input input = input_random(MEASURE_SPREAD, 150, 5000);
		const Input half = input_part(&input, 0, 2);

		settings.seed = dice_bits();

		const Asked old = ask(&settings, &half, 1);
		const Asked new = ask(&settings, &input, 1 + dice(3));
		const uint64_t k = dice_skewed(80);
		const Shares shares = rank_shares(&new.counts, new.total, k, test_arena);
		const Trends trends =
			rank_trends(&old.counts, old.total, &new.counts, new.total, 50, test_arena);
		uint64_t others = new.truth.total;

		check_shares_add_up(&new, &shares, k);
		for (uint32_t i = 0; i < shares.size; i++)
			others -= new.truth.counts[id_of(&input, shares.items[i].key)];
		CHECK(shares.has_others || others == 0);
		misses += others < shares.others.lower || others > shares.others.upper;
		for (uint32_t i = 0; i < trends.size; i++)
		{
			const double change = true_change(&old, &new, id_of(&input, trends.items[i].key));

			misses += change < trends.items[i].lower || change > trends.items[i].upper;
		}
		rows += 1 + trends.size;
		arena_reset(test_arena);
	}
	CHECK_LE(misses, rows / 100);
}

TEST_EACH_ALGORITHM(overlap_is_exact_while_the_samples_hold_all_keys)
{
	for (uint32_t round = 0; round < test_rounds(15); round++)
	{
		Settings settings = settings_random(algorithm, 150);
		Input input = input_create(KEYS_TEXT, 1 + dice(150), (Order) dice(ORDERS), 400);

		if (dice(3) == 0)
			input_pair(&input, 1 + dice(4));
		settings.sample = 150;

		const Input before = input_slice(&input, 0, dice(input.size));
		const Input after = input_slice(&input, dice(input.size + 1), input.size);
		const Asked old = ask(&settings, &before, 1 + dice(3));
		const Asked new = ask(&settings, &after, 1 + dice(3));
		const Overlap overlap = overlap_estimate(&old.counts, &new.counts, test_arena);
		uint64_t in_both = 0;

		for (uint32_t id = 0; id < input.key_count; id++)
			in_both += old.truth.counts[id] > 0 && new.truth.counts[id] > 0;
		CHECK_EQ(overlap.in_both, in_both);
		CHECK_EQ(overlap.only_old, old.truth.distinct - in_both);
		CHECK_EQ(overlap.only_new, new.truth.distinct - in_both);
		CHECK(!overlap.is_rough);
		arena_reset(test_arena);
	}
}

/*
 * The manual gives the standard error of a count c as sqrt(c * keys / sample) at
 * most, where "keys" are those of the larger side.  Over the seeds the errors, in
 * that unit, must have a mean near 0 and a root mean square of at most about 1.
 */
TEST(overlap_has_the_stated_error_over_seeds)
{
	static const uint32_t cases[][3] = {{0, 3000, 150}, {1000, 1000, 1000}, {300, 300, 3000}};
	const uint32_t seeds = test_rounds(30);

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		const uint32_t *const truth = cases[i];
		const uint32_t all = truth[0] + truth[1] + truth[2];
		const double keys = truth[1] + fmax(truth[0], truth[2]);
		double sums[3] = {0, 0, 0};
		double squares[3] = {0, 0, 0};

		note("%u, %u and %u keys", truth[0], truth[1], truth[2]);
		for (uint32_t seed = 0; seed < seeds; seed++)
		{
			const Input input = input_create(KEYS_INTEGER, all, ORDER_DISTINCT, all);
			const Input before = input_slice(&input, 0, truth[0] + truth[1]);
			const Input after = input_slice(&input, truth[0], all);
			Settings settings = settings_of((AlgorithmId) (seed % ALGORITHM_COUNT), 40);

			settings.seed = dice_bits();

			const Summary old = stored_counts(sketch_build(&settings, &before));
			const Summary new = stored_counts(sketch_build(&settings, &after));
			const Overlap overlap = overlap_estimate(&old, &new, test_arena);
			const uint64_t found[] = {overlap.only_old, overlap.in_both, overlap.only_new};

			for (size_t j = 0; j < 3; j++)
			{
				const double error = ((double) found[j] - truth[j]) /
									 sqrt(fmax(truth[j], 1e-9) * keys / settings.sample);

				sums[j] += error;
				squares[j] += error * error;
			}
			arena_reset(test_arena);
		}
		for (size_t j = 0; j < 3; j++)
		{
			CHECK_NEAR(sums[j] / seeds, 0, 4 / sqrt(seeds));
			CHECK_NEAR(sqrt(squares[j] / seeds), 0, 1 + 3 / sqrt(seeds));
		}
	}
}
