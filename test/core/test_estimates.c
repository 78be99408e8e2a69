/*
 * test_estimates.c
 *		Estimates never spoil what the bounds know, however the parts are merged.
 */
#include <math.h>

#include "answers.h"
#include "core/ask/ranking.h"
#include "core/ask/trends.h"

#define CAPACITY 192
#define TOP 100

typedef enum Merging
{
	AT_ONCE,
	IN_STAGES,
	IN_A_CHAIN,
	MERGINGS
} Merging;

typedef struct Score
{
	uint32_t by_estimate; /* right among the top */
	uint32_t by_lower;
	double error; /* the mean relative one, of the top by estimate */
	double worst; /* the largest ratio of estimate to truth among them */
} Score;

static Stored
merged(const Settings *settings, const Input *input, uint32_t count, Merging merging)
{
	const uint32_t step = merging == IN_STAGES ? 8 : count;
	Stored *const parts = ARENA_ARRAY(test_arena, Stored, count);
	uint32_t stages = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const Input part = input_part(input, i, count);

		parts[i] = sketch_build(settings, &part);
		if (merging == IN_A_CHAIN && i > 0)
			parts[i] = sketch_union(&parts[i - 1], 2);
	}
	if (merging == IN_A_CHAIN)
		return parts[count - 1];
	for (uint32_t first = 0; first < count; first += step)
		parts[stages++] = sketch_union(&parts[first], min_u64(step, count - first));
	return sketch_union(parts, stages);
}

static uint32_t
right_among_top(Ranked *order, uint32_t count, uint64_t least)
{
	uint32_t right = 0;

	sort_ranked(order, count, test_arena);
	for (uint32_t i = 0; i < min_u64(count, TOP); i++)
		right += order[i].item >= least;
	return right;
}

/* Also checks that no key without a name is estimated above the weakest name. */
static Score
score_of(Stored stored, const Input *input)
{
	const Summary summary = stored_open(stored);
	const Truth truth = truth_of(input);
	Ranked *const by_estimate = ARENA_ARRAY(test_arena, Ranked, summary.name_count);
	Ranked *const by_lower = ARENA_ARRAY(test_arena, Ranked, summary.name_count);
	uint64_t weakest = UINT64_MAX;
	uint64_t strongest_unnamed = 0;
	uint32_t named = 0;

	for (uint32_t id = 0; id < input->key_count; id++)
	{
		const Count count = summary_count(&summary, input->keys[id]);

		if (count.lower == 0)
		{
			strongest_unnamed = max_u64(strongest_unnamed, count.estimate);
			continue;
		}
		weakest = min_u64(weakest, count.estimate);
		by_estimate[named] = (Ranked){~count.estimate, truth.counts[id]};
		by_lower[named++] = (Ranked){~count.lower, truth.counts[id]};
	}
	CHECK_LE(strongest_unnamed, weakest);

	const uint64_t least = select_nth(truth.counts, input->key_count, input->key_count - TOP);
	Score score = {right_among_top(by_estimate, named, least),
				   right_among_top(by_lower, named, least), 0, 0};

	for (uint32_t i = 0; i < TOP; i++)
	{
		const double ratio = (double) ~by_estimate[i].rank / (double) by_estimate[i].item;

		score.error += fabs(ratio - 1) / TOP;
		score.worst = fmax(score.worst, ratio);
	}
	return score;
}

/* Keys with little skew: a rank is the square of a uniform number. */
static Input
flat_input(uint32_t keys, uint32_t rows)
{
	const Input input = input_create(KEYS_INTEGER, keys, ORDER_UNIFORM, rows);

	for (Event *event = input.events; event < input.events + rows; event++)
		event->id = (uint32_t) ((uint64_t) event->id * event->id / keys);
	return input;
}

TEST(ranking_by_estimate_is_no_worse_than_by_lower_bound)
{
	for (uint32_t round = 0; round < test_rounds(ORDERS * MERGINGS); round++)
	{
		const Order order = (Order) (round % ORDERS);
		const Merging merging = (Merging) (round % MERGINGS);
		const uint32_t parts = 8 + dice_skewed(60);
		Settings settings = settings_of((AlgorithmId) dice(ALGORITHM_COUNT), CAPACITY);
		Input input = order == ORDER_UNIFORM ? flat_input(20000, 80000)
											 : input_create(KEYS_INTEGER, 40000, order, 80000);

		settings.sample *= dice(3) > 0;
		if (order == ORDER_DISTINCT || dice(4) == 0)
			input_weigh(&input, WEIGHTS_SMALL);

		const Score score = score_of(merged(&settings, &input, parts, merging), &input);

		note("order %d, merging %d, %u parts, algorithm %d, sample %u", order, merging, parts,
			 settings.algorithm, settings.sample);
		CHECK_LE(score.by_lower, score.by_estimate + TOP / 20);
		arena_reset(test_arena);
	}
}

/* Each key occurs once, so whatever is added to a weight is wrong.  Some algorithms lose heavy rows
 * by chance. */
TEST_EACH_ALGORITHM(the_largest_of_weighted_single_rows_keep_their_weights)
{
	const Settings settings = settings_of(algorithm, CAPACITY);
	const Input input = input_create(KEYS_INTEGER, 40000, ORDER_DISTINCT, 40000);

	for (Event *event = input.events; event < input.events + input.size; event++)
		event->weight = 1 + (uint64_t) dice(1000) * dice(1000);
	for (int merging = 0; merging <= MERGINGS; merging++)
	{
		const Score score =
			score_of(merging == MERGINGS ? sketch_build(&settings, &input)
										 : merged(&settings, &input, 20, (Merging) merging),
					 &input);

		note("merging %d", merging);
		CHECK_LE(algorithm == ALGORITHM_HEAVYCACHE ? 98 : less_u64(score.by_lower, 2),
				 score.by_estimate);
		CHECK_NEAR(score.error, 0, 0.001);
	}
}

/* Sorted rows make parts that share next to no keys, as shards by key do. */
TEST(parts_with_different_keys_do_not_raise_each_other)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = flat_input(40000, 150000);
	const Truth truth = truth_of(&input);
	Event *next = input.events;

	for (uint32_t shard = 0; shard < 16; shard++)
	{
		for (uint32_t id = shard; id < input.key_count; id += 16)
		{
			for (uint64_t row = 0; row < truth.counts[id]; row++)
				*next++ = (Event){.id = id, .weight = 1};
		}
	}
	for (int merging = 0; merging < MERGINGS; merging++)
	{
		const Score score = score_of(merged(&settings, &input, 16, (Merging) merging), &input);

		note("merging %d", merging);
		CHECK_LE(99, score.by_estimate);
		CHECK_NEAR(score.error, 0, 0.01);
	}
}

/* The heavy keys occur less than once a part, and each part names a tenth of its keys. */
TEST(a_union_of_small_parts_finds_what_no_part_could)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = flat_input(40000, 200000);
	const Score score = score_of(merged(&settings, &input, 100, AT_ONCE), &input);

	CHECK_LE(93, score.by_estimate);
	CHECK_NEAR(score.error, 0, 0.03);
}

/* A guess that was credited anew at each step would grow without end. */
TEST(estimates_do_not_drift_in_a_long_chain)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = flat_input(40000, 200000);
	const Score score = score_of(merged(&settings, &input, 300, IN_A_CHAIN), &input);

	CHECK_LE(80, score.by_estimate);
	CHECK_NEAR(score.error, 0, 0.07);
}

/* A third of the rows go to lasting keys.  The others go to keys that only one part has. */
static Input
fading_input(uint32_t parts, uint32_t rows)
{
	const uint32_t lasting = 16384;
	const uint32_t fading = 3 * 2048;
	const Input input = input_create(KEYS_INTEGER, lasting + parts * fading, ORDER_UNIFORM, rows);

	for (uint32_t row = 0; row < rows; row++)
	{
		const uint32_t part = (uint32_t) ((uint64_t) row * parts / rows);
		const uint32_t rank = 8 * dice_skewed(256) + dice(8);

		input.events[row].id =
			dice(3) == 0 ? dice_skewed(lasting) : lasting + part * fading + 3 * rank + dice(3);
	}
	return input;
}

/* Keys that lasting ones outweigh in all, but not in their own part, are named with them. */
TEST(keys_that_have_faded_are_not_credited_with_what_lasting_ones_have)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = fading_input(30, 180000);

	for (int merging = 0; merging < MERGINGS; merging++)
	{
		const Score score = score_of(merged(&settings, &input, 30, (Merging) merging), &input);

		note("merging %d", merging);
		CHECK_NEAR(score.worst, 1, 2);
		CHECK_NEAR(score.error, 0, 0.07);
	}
}

/* Each key has its rows within a few parts, so every step rounds counters that are new to it. */
TEST(the_bound_of_unlisted_keys_does_not_run_away_in_a_chain)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = input_create(KEYS_INTEGER, 16000, ORDER_UNIFORM, 120000);
	uint64_t unlisted = 0;

	for (uint32_t row = 0; row < input.size; row++)
		input.events[row].id = row / 8 + dice_skewed(400);
	for (uint32_t row = 0; row < input.size; row += 4)
		input.events[row].id = row / 400 * 50;

	const Summary summary = stored_open(merged(&settings, &input, 600, IN_A_CHAIN));
	const Truth truth = truth_of(&input);

	for (uint32_t id = 0; id < input.key_count; id++)
	{
		if (summary_find(&summary, input.keys[id]) == NULL)
			unlisted = max_u64(unlisted, truth.counts[id]);
	}
	CHECK_LE(unlisted, summary_unlisted_max(&summary));
	CHECK_LE(summary_unlisted_max(&summary), 5 * unlisted);
}

/* Two halves of one flat stream differ by chance alone, and each names other keys. */
TEST(changes_are_not_overstated_for_keys_that_one_side_does_not_name)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, CAPACITY);
	const Input input = flat_input(40000, 400000);
	const Input halves[] = {input_part(&input, 0, 2), input_part(&input, 1, 2)};
	const Summary old = stored_open(sketch_build(&settings, &halves[0]));
	const Summary new = stored_open(sketch_build(&settings, &halves[1]));
	const Count total = {old.total, old.total, old.total};
	const Truth truths[] = {truth_of(&halves[0]), truth_of(&halves[1])};
	const Changes changes = rank_changes(&old, &new, 1, test_arena);
	const Trends trends = rank_trends(&old, total, &new, total, TOP, test_arena);
	double claimed[2] = {0, 0};
	double real[2] = {0, 0};

	CHECK_LE(TOP, changes.size);
	for (uint32_t id = 0; id < input.key_count; id++)
	{
		const Key key = input.keys[id];
		const double change = fabs((double) truths[1].counts[id] - (double) truths[0].counts[id]);

		if ((summary_find(&old, key) == NULL) == (summary_find(&new, key) == NULL))
			continue;
		for (uint32_t i = 0; i < TOP; i++)
		{
			const bool is_change = key_equal(changes.items[i].key, key);
			const bool is_trend = key_equal(trends.items[i].key, key);

			claimed[0] += is_change * fabs((double) changes.items[i].change);
			claimed[1] += is_trend * fabs(trends.items[i].change) * (double) old.total;
			real[0] += is_change * change;
			real[1] += is_trend * change;
		}
	}
	CHECK_NEAR(claimed[0] / real[0], 0.8, 0.25);
	CHECK_NEAR(claimed[1] / real[1], 0.8, 0.25);
}

/* Most rows change the sketch directly.  It must come out as true, and as small, as by unions. */
TEST(a_sketch_that_grows_a_row_at_a_time_keeps_its_bounds_and_its_size)
{
	for (uint32_t round = 0; round < test_rounds(6); round++)
	{
		const Settings plain = settings_of(ALGORITHM_HEAVYCACHE, 16);
		const Settings settings = round % 2 == 0 ? plain : settings_fit(&plain, 900);
		Input input = input_create(KEYS_INTEGER, 4000, ORDER_SHUFFLED, 8000);

		input_weigh(&input, round % 3 == 0 ? WEIGHTS_SMALL : WEIGHTS_ONE);

		const uint32_t first = round < 2 ? 1 : input.size - 500;
		const Input start = input_slice(&input, 0, first);
		const Input all = input_slice(&input, 0, first + 500);
		Stored stored = sketch_build(&settings, &start);

		for (uint32_t row = first; row < all.size; row++)
		{
			const Input one = input_slice(&input, row, row + 1);

			stored = sketch_add(stored, &one);
			CHECK_LE(stored.size, settings_byte_limit(&settings));
		}

		const Summary summary = stored_open(stored);
		const Truth truth = truth_of(&all);

		CHECK_EQ(summary.total, truth.total);
		CHECK_LE(stored.size, sketch_resize(stored, &settings).size + 16);
		for (uint32_t id = 0; id < input.key_count; id++)
		{
			const Count count = summary_count(&summary, input.keys[id]);
			const Ranked *const sampled =
				sample_find(&summary.sample, sample_hash(key_hash(input.keys[id], settings.seed)));

			CHECK(count.lower <= truth.counts[id] && truth.counts[id] <= count.upper);
			CHECK(sampled == NULL || truth.counts[id] <= sampled->item);
		}
		arena_reset(test_arena);
	}
}
