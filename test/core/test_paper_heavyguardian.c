/*
 * test_paper_heavyguardian.c
 *		The example of figure 2 of the HeavyGuardian paper, and its law of decay.
 */
#include "algorithms/heavyguardian.h"
#include "paper.h"

#define TRIALS 3000

static GuardianBucket *
bucket_of(Table table)
{
	return ((HeavyGuardian *) table.cells)->buckets;
}

/* One bucket with two free places, beside a list that no key of less than 2,000 can enter. */
static Table
create(double decay)
{
	const Table table = table_create(&heavyguardian_algorithm, sizeof(GuardianBucket), 0, decay);

	occupy_cells(table, 0, 2000);
	for (uint32_t place = 2; place < GUARDIANS; place++)
	{
		bucket_of(table)->fingerprints[place] = (uint16_t) (0xF000 + place);
		bucket_of(table)->counts[place] = 1000;
	}
	return table;
}

/* The count under the item's fingerprint in the heavy part, or 0. */
static uint64_t
guarded(Table table, Row row)
{
	for (uint32_t place = 0; place < GUARDIANS; place++)
	{
		if (bucket_of(table)->fingerprints[place] == fingerprint_of(&row))
			return bucket_of(table)->counts[place];
	}
	return 0;
}

TEST(heavyguardian_counts_the_king_and_fills_an_empty_cell)
{
	const Table table = create(PAPER_DECAY);

	put_weighted(table, item(1), 13);
	put(table, item(1));
	CHECK_EQ(guarded(table, item(1)), 14);
	put(table, item(4));
	CHECK_EQ(guarded(table, item(4)), 1);
}

TEST(heavyguardian_replaces_the_weakest_or_counts_in_the_light_part)
{
	Odds replaced = {0};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = create(PAPER_DECAY);

		put_weighted(table, item(5), 12);
		put(table, item(6));
		countmin_raise(&table.cells->countmin, 7, 7);
		put(table, item(7));

		const bool won = observe(&replaced, guarded(table, item(6)) == 0);

		CHECK_EQ(guarded(table, item(7)), won ? 1 : 0);
		CHECK_EQ(counter_of(table, item(7)), 8);
		CHECK_EQ(guarded(table, item(5)), 12);
		CHECK_EQ(table.cells->countmin.counters.bits, 4);
	}
	CHECK_ODDS(replaced, 0.926);
}

TEST(heavyguardian_decays_exponentially)
{
	static const struct
	{
		double base;
		uint64_t count;
	} cases[] = {{PAPER_DECAY, 2}, {PAPER_DECAY, 21}, {PAPER_DECAY, 999}, {2, 3}};

	for (size_t i = 0; i < LENGTH_OF(cases); i++)
	{
		Odds decayed = {0};

		for (int trial = 0; trial < TRIALS; trial++)
		{
			const Table table = create(cases[i].base);

			put_weighted(table, item(5), 1000);
			put_weighted(table, item(6), cases[i].count);
			put(table, item(7));
			if (!observe(&decayed, guarded(table, item(6)) == cases[i].count - 1))
				CHECK_EQ(guarded(table, item(6)), cases[i].count);
			CHECK_EQ(counter_of(table, item(7)), 1);
		}
		CHECK_ODDS(decayed, pow(cases[i].base, -(double) cases[i].count));
	}
}

TEST(heavyguardian_decays_by_a_weight_as_by_that_many_rows)
{
	double left[2] = {0, 0};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = create(PAPER_DECAY);
		const bool at_once = trial % 2 == 0;

		put_weighted(table, item(5), 1000);
		put_weighted(table, item(6), 20);
		for (int row = 0; row < (at_once ? 1 : 30); row++)
			put_weighted(table, item(7), at_once ? 30 : 1);
		left[at_once] += (double) guarded(table, item(6)) / (TRIALS / 2.0);
	}
	CHECK(left[0] > 5 && left[0] < 15);
	CHECK_NEAR(left[1], left[0], 0.75);
}

TEST(heavyguardian_widens_its_light_counters_rather_than_saturate)
{
	const Table table = create(PAPER_DECAY);

	put_weighted(table, item(5), 1000);
	put_weighted(table, item(6), 1000);
	put_weighted(table, item(8), 15);
	for (uint64_t count = 1; count <= 300; count++)
	{
		put(table, item(7));
		CHECK_EQ(counter_of(table, item(7)), count);
		CHECK_EQ(counter_of(table, item(8)), 15);
	}
}

/* Every counter is high, so only the heavy part can tell that the key has had 2,001 rows. */
TEST(heavyguardian_lists_a_key_with_its_own_count)
{
	const Table table = create(PAPER_DECAY);

	for (uint32_t slot = 0; slot < PAPER_COUNTERS; slot++)
		countmin_raise(&table.cells->countmin, slot, 50000);
	put_weighted(table, item(1), 2000);
	CHECK_EQ(value_of(table, item(1)), 0);
	put(table, item(1));
	CHECK_EQ(value_of(table, item(1)), 2001);
	CHECK_EQ(guarded(table, item(1)), 0);
}

TEST(heavyguardian_lists_a_late_key_that_decay_shuts_out)
{
	const Table table = create(PAPER_DECAY);

	put_weighted(table, item(5), 1000);
	put_weighted(table, item(6), 1000);
	for (int row = 0; row < 3000; row++)
		put(table, item(7));
	CHECK_EQ(guarded(table, item(5)) + guarded(table, item(6)), 2000);
	CHECK(value_of(table, item(7)) > 2800 && value_of(table, item(7)) <= 3000);
}
