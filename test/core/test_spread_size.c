/*
 * test_spread_size.c
 *		Spread sketches within their bytes: packed sets, thinned sets, and both limits.
 */
#include <math.h>

#include "answers.h"
#include "core/ask/ranking.h"
#include "core/format/coupon_code.h"
#include "core/spread/coupons_estimate.h"
#include "core/spread/set_table.h"
#include "core/spread/sieve.h"

/* The coupons of the values from "first" on, as a plain array of flags would hold them. */
static Coupons
coupons_of_values(uint64_t first, uint32_t count, uint64_t seed)
{
	bool *const has = ARENA_ZEROS(test_arena, bool, (size_t) COUPON_END);
	Coupons set = {.items = ARENA_ARRAY(test_arena, uint16_t, (size_t) COUPON_END)};

	for (uint64_t value = first; value < first + count; value++)
		has[coupon_of(sample_hash(key_hash(key_of_word(value, 8), seed)))] = true;
	for (uint32_t coupon = 0; coupon < COUPON_END; coupon++)
	{
		if (has[coupon])
			set.items[set.size++] = (uint16_t) coupon;
	}
	return set;
}

/* A set that no real values would give: any density, at any levels. */
static Coupons
coupons_at_random(void)
{
	const uint32_t first = dice(COUPON_END);
	const uint32_t end = first + 1 + dice_skewed(COUPON_END - first);
	const uint32_t one_in = 1 + dice_skewed(200);
	const bool inverted = dice(2) == 0;
	Coupons set = {.items = ARENA_ARRAY(test_arena, uint16_t, end - first)};

	for (uint32_t coupon = first; coupon < end; coupon++)
	{
		if (coupon == first || (dice(one_in) == 0) != inverted)
			set.items[set.size++] = (uint16_t) coupon;
	}
	return set;
}

static void
check_same_coupons(const Coupons *a, const Coupons *b)
{
	CHECK_EQ(a->size, b->size);
	CHECK_EQ(a->floor, b->floor);
	CHECK_EQ(coupons_values(a), coupons_values(b));
	for (uint32_t i = 0; i < a->size && i < b->size; i++)
		CHECK_EQ(a->items[i], b->items[i]);
}

TEST(the_table_of_values_agrees_with_the_formula)
{
	for (uint32_t size = 1; size < 18000; size += 1 + size / 50)
	{
		const double values = (double) coupons_estimate(size).estimate;

		CHECK_NEAR((double) coupons_values_of_size(size), values, 1 + values / 200);
	}
}

TEST(any_set_of_coupons_is_read_as_it_was_written)
{
	for (uint32_t round = 0; round < test_rounds(150); round++)
	{
		const Coupons whole = round % 3 == 0 ? coupons_of_values(0, 1 + dice_skewed(20000), round)
											 : coupons_at_random();
		const Coupons set = coupons_thin(&whole, dice_skewed(3000), coupons_values(&whole));
		const CouponList none = {.size = 0};
		Writer writer = {.arena = test_arena};
		Coupons read = set;

		write_coupons(&writer, &set, 1, &none);

		const Stored stored = stored_with_checksum(writer.data, writer.size);
		Reader reader = {
			.arena = test_arena, .next = stored.data, .end = stored.data + writer.size};

		read.items = ARENA_ARRAY(test_arena, uint16_t, set.size);
		read_coupons(&reader, &read, 1, &none);
		check_same_coupons(&read, &set);
		CHECK_EQ(reader_left(&reader), 0);
		arena_reset(test_arena);
	}
}

TEST(a_set_table_holds_just_the_coupons_that_it_was_given)
{
	for (uint32_t round = 0; round < test_rounds(6); round++)
	{
		SetTable table = {.store = {.arena = test_arena}, .budget = dice(5000), .size_limit = 8};
		uint16_t *const items = ARENA_ARRAY(test_arena, uint16_t, (size_t) COUPON_END);
		Coupons sets[8];

		for (uint32_t i = 0; i < LENGTH_OF(sets); i++)
			sets[i] = i % 2 ? coupons_at_random() : coupons_of_values(0, 1 + dice_skewed(5000), i);

		/* The keys take turns, and each gives its coupons twice, from the highest down. */
		for (uint32_t step = 0; step < 2 * COUPON_END; step++)
		{
			for (uint32_t i = 0; i < LENGTH_OF(sets); i++)
			{
				const Key key = key_of_word(i, 1);

				if (step < 2U * sets[i].size)
					set_table_add(&table, set_table_enter(&table, key, set_table_hash(key)),
								  sets[i].items[sets[i].size - 1 - step % sets[i].size]);
			}
			if (dice(1000) == 0)
			{
				set_table_begin_sweep(&table);
				set_table_end_sweep(&table);
			}
		}
		CHECK_EQ(table.size, LENGTH_OF(sets));
		for (KeySet *set = set_table_next(&table, NULL); set != NULL;
			 set = set_table_next(&table, set))
		{
			const Coupons held = key_set_coupons(set, items);

			check_same_coupons(&held, &sets[set->key.bytes[0]]);
		}
		arena_reset(test_arena);
	}
}

TEST(a_renamed_record_is_found_by_its_new_key_alone)
{
	SetTable table = {.store = {.arena = test_arena}, .budget = 5000, .size_limit = 200};
	uint64_t numbers[200];
	uint64_t next = 0;

	for (size_t i = 0; i < LENGTH_OF(numbers); i++)
	{
		const Key key = key_of_word(numbers[i] = next++, 8);

		set_table_enter(&table, key, set_table_hash(key))->lost = i;
	}
	for (uint32_t round = 0; round < test_rounds(500); round++)
	{
		const uint32_t chosen = dice(LENGTH_OF(numbers));
		const Key old = key_of_word(numbers[chosen], 8);

		set_table_rename(&table, set_table_find(&table, old, set_table_hash(old)),
						 key_of_word(numbers[chosen] = next++, 8));
		CHECK(set_table_find(&table, old, set_table_hash(old)) == NULL);
		for (uint32_t i = 0; i < LENGTH_OF(numbers); i++)
		{
			const Key key = key_of_word(numbers[i], 8);
			const KeySet *const set = set_table_find(&table, key, set_table_hash(key));

			CHECK(set != NULL && set->lost == i);
		}
	}
}

TEST(a_cut_keeps_the_best_items_that_the_quota_allows)
{
	for (uint32_t round = 0; round < test_rounds(200); round++)
	{
		const uint32_t count = dice(300);
		const Quota quota = {dice(20), 20 + dice(300), dice(3000)};
		const uint32_t shift = dice(40);
		Ranked *const sorted = ARENA_ARRAY(test_arena, Ranked, count);
		uint64_t *const items = ARENA_ARRAY(test_arena, uint64_t, count);
		size_t cost = 0;

		for (uint32_t i = 0; i < count; i++)
		{
			sorted[i] = (Ranked){~((uint64_t) dice(500) << shift), dice(30)};
			items[i] = cut_item(~sorted[i].rank, sorted[i].item);
		}
		sort_ranked(sorted, count, test_arena);

		Cut cut = cut_choose(items, count, quota);

		for (uint32_t i = 0; i < count; i++)
		{
			cost += sorted[i].item;
			CHECK(cut_keeps(&cut, ~sorted[i].rank) ==
				  (i < quota.least || (i < quota.most && cost <= quota.cost)));
		}
		arena_reset(test_arena);
	}
}

TEST(a_sieve_keeps_as_many_of_the_best_as_the_quota_allows)
{
	for (uint32_t round = 0; round < test_rounds(200); round++)
	{
		const uint32_t count = dice(300);
		const uint32_t cost = 1 + dice(9);
		const Quota quota = {dice(20), 20 + dice(300), dice(3000)};
		const bool hashes_collide = dice(2) == 0;
		uint32_t ranks[300];
		RankLoad bins[8] = {{0, 0}};
		uint32_t lowest_kept = LENGTH_OF(bins);
		uint32_t highest_dropped = 0;
		uint32_t kept = 0;

		for (uint32_t i = 0; i < count; i++)
		{
			ranks[i] = dice_skewed(LENGTH_OF(bins));
			bins[ranks[i]].count++;
			bins[ranks[i]].cost += cost;
		}

		Sieve sieve = sieve_create(bins, LENGTH_OF(bins), quota);

		for (uint32_t i = 0; i < count; i++)
		{
			const bool keeps = sieve_keeps(&sieve, ranks[i],
										   hashes_collide ? round << 24 : (uint32_t) dice_bits());

			kept += keeps;
			lowest_kept = keeps && ranks[i] < lowest_kept ? ranks[i] : lowest_kept;
			highest_dropped = !keeps && ranks[i] > highest_dropped ? ranks[i] : highest_dropped;
		}
		CHECK_EQ(kept, min_u64(count, clamp_u64(quota.cost / cost, quota.least, quota.most)));
		CHECK_LE(highest_dropped, lowest_kept);
	}
}

/* A chain of sets of any sizes, each of which overlaps the union so far by any share. */
TEST(unions_of_thinned_sets_are_unbiased_and_within_their_bounds)
{
	const uint32_t rounds = test_rounds(400);
	uint32_t misses = 0;
	double error = 0;

	for (uint32_t round = 0; round < rounds; round++)
	{
		const uint64_t seed = dice_bits();
		const uint32_t most = 8 + dice_skewed(200);
		Coupons all = {.size = 0};
		uint32_t truth = 0;

		for (uint32_t parts = 1 + dice(6); parts > 0; parts--)
		{
			const uint32_t first = dice(truth + 1);
			const uint32_t count = 1 + dice_skewed(2000);
			const Coupons whole = coupons_of_values(first, count, seed);
			const Coupons part = coupons_thin(&whole, most << dice(3), coupons_values(&whole));
			const Coupons united =
				coupons_union(&all, &part, &(Novelty){.values = 0},
							  ARENA_ARRAY(test_arena, uint16_t, (size_t) all.size + part.size));

			all = coupons_thin(&united, most, coupons_values(&united));
			truth = (uint32_t) max_u64(truth, first + count);
		}

		const Count count =
			all.floor > 0 ? coupons_estimate_thinned(&all) : coupons_estimate(all.size);
		const Coupons twice =
			coupons_union(&all, &all, &(Novelty){.values = 0},
						  ARENA_ARRAY(test_arena, uint16_t, 2 * (size_t) all.size));

		check_same_coupons(&twice, &all);
		misses += truth < count.lower || truth > count.upper;
		error += (double) count.estimate / truth - 1;
		arena_reset(test_arena);
	}
	CHECK_LE(misses, rounds / 100);
	CHECK_NEAR(error / rounds, 0, 0.03);
}

static double
error_of_top(const Summary *counts, const Input *input, uint32_t keys)
{
	const Truth truth = truth_of(input);
	double error = 0;

	for (uint32_t id = 0; id < keys; id++)
		error += fabs((double) summary_count(counts, input->keys[id]).estimate /
						  (double) truth.counts[id] -
					  1);
	return error / keys;
}

TEST(a_default_spread_sketch_stores_in_100_kB_and_works_in_2_MB)
{
	static const struct
	{
		Order order;
		uint32_t keys;
	} streams[] = {{ORDER_SHUFFLED, 100000}, {ORDER_UNIFORM, 1500}};
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);

	for (size_t i = 0; i < LENGTH_OF(streams); i++)
	{
		Input input = input_create(KEYS_INTEGER, streams[i].keys, streams[i].order, 300000);

		input_pair(&input, 1000000);

		Builder *const builder = builder_create(&settings, &input);

		host_usage.peak_bytes = host_usage.bytes;

		const size_t before = host_usage.bytes;

		builder_add(builder, &input);
		CHECK_LE(host_usage.peak_bytes - before, 2000000);

		const Stored stored = builder_finish(builder, false);
		const Summary counts = stored_counts(stored);

		CHECK_LE(stored.size, 100000 - 4);
		CHECK_EQ(counts.name_count, min_u64(settings.capacity, streams[i].keys));
		CHECK_NEAR(error_of_top(&counts, &input, 1000), 0, 0.03);
		CHECK(stored_equal(sketch_union((Stored[]){stored, stored}, 2), stored));
		arena_reset(test_arena);
	}
}

/* Early keys of 1,000 values each fill the memory.  Then one comes that slowly outgrows them. */
TEST(a_late_spreader_gets_its_name_when_memory_is_short)
{
	const uint32_t early = 700;
	Input input = input_create(KEYS_INTEGER, 4000, ORDER_UNIFORM, 1000000);
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 20);

	settings.workspace = 4096;
	for (uint32_t i = 0; i < input.size; i++)
	{
		Event *const event = &input.events[i];

		event->id = i < 700000 ? 1 + event->id % early : i % 100 == 0 ? 0 : 1 + event->id % 3999;
		event->other = i;
	}
	input.measure = MEASURE_SPREAD;

	const Summary counts = stored_counts(sketch_build(&settings, &input));

	CHECK(key_equal(rank_top(&counts, 1, test_arena).names[0]->key, input.keys[0]));
	CHECK_NEAR((double) summary_count(&counts, input.keys[0]).estimate, 3000, 300);
}

TEST(a_spread_sketch_keeps_to_its_limit_whatever_the_keys)
{
	uint64_t keys = 0;
	uint64_t misses = 0;

	for (uint32_t round = 0; round < test_rounds(40); round++)
	{
		Input input = input_create(round % 2 ? KEYS_LONG : KEYS_TEXT, 1 + dice_skewed(600),
								   (Order) dice(ORDERS), 2 + dice_skewed(6000));
		Settings like = settings_random(ALGORITHM_HEAVYCACHE, 300);

		input_pair(&input, 1 + dice_skewed(100000));
		like.seed = dice_bits();

		const Settings small = settings_fit(&like, 512 + dice_skewed(8000));
		const Settings large = settings_fit(&like, small.max_bytes + dice(2000));
		const Input first = input_part(&input, 0, 2);
		const Input second = input_part(&input, 1, 2);
		const Stored parts[] = {sketch_build(&small, &first), sketch_build(&large, &second)};
		const Stored united = sketch_union(parts, 2);
		const Summary counts = stored_counts(united);
		const Truth truth = truth_of(&input);

		CHECK_LE(parts[0].size + 4, small.max_bytes);
		CHECK_LE(united.size + 4, large.max_bytes);
		CHECK_LE(sketch_resize(united, &small).size + 4, small.max_bytes);
		CHECK_EQ(counts.shape.settings.max_bytes, large.max_bytes);
		check_possible(&counts);
		for (uint32_t i = 0; i < input.key_count; i++)
		{
			const Count count = summary_count(&counts, input.keys[i]);

			keys += truth.counts[i] > 0;
			misses += truth.counts[i] < count.lower || truth.counts[i] > count.upper;
		}
		arena_reset(test_arena);
	}
	CHECK_LE(misses, keys / 100);
}
