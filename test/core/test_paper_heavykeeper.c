/*
 * test_paper_heavykeeper.c
 *		The cases, the example and the two optimisations of the HeavyKeeper paper.
 */
#include "algorithms/heavykeeper.h"
#include "paper.h"

#define TRIALS 3000
#define FLOW item(3)
#define FLOW_PRINT ((uint16_t) FLOW.hash)
#define OTHER_PRINT 0xBEEF

/* The bucket of FLOW in an array. */
static KeeperBucket *
mapped(Table table, uint32_t array)
{
	return heavykeeper_bucket((HeavyKeeper *) table.cells, array, FLOW.hash);
}

static void
check_bucket(const KeeperBucket *bucket, uint16_t fingerprint, uint64_t count)
{
	CHECK_EQ(bucket->fingerprint, fingerprint);
	CHECK_EQ(bucket->count, count);
}

/* Three empty arrays, and a full list whose smallest flow is item 1, of size "least". */
static Table
create(uint64_t least)
{
	const Table table =
		table_create(&heavykeeper_algorithm, 3 * sizeof(KeeperBucket), 3, PAPER_DECAY);

	put_weighted(table, item(1), least);
	occupy_cells(table, 1, 1000);
	for (uint32_t array = 0; array < 3; array++)
		*mapped(table, array) = (KeeperBucket){0, 0};
	return table;
}

TEST(heavykeeper_cases_1_and_2_then_listing_at_the_minimum_plus_one)
{
	const Table table = create(5);

	for (uint64_t count = 1; count <= 8; count++)
	{
		put(table, FLOW);

		/* Once it is listed, the flow is counted there, and leaves its buckets to others. */
		for (uint32_t array = 0; array < 3; array++)
			check_bucket(mapped(table, array), FLOW_PRINT, count > 5 ? 0 : count);
		CHECK_EQ(value_of(table, FLOW), count > 5 ? count : 0);
		CHECK_EQ(value_of(table, item(1)), count > 5 ? 0 : 5);
	}
}

TEST(heavykeeper_follows_the_example_of_figure_1)
{
	Odds first = {0};
	Odds second = {0};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = create(50);

		*mapped(table, 0) = (KeeperBucket){OTHER_PRINT, 21};
		*mapped(table, 1) = (KeeperBucket){OTHER_PRINT, 1};
		*mapped(table, 2) = (KeeperBucket){FLOW_PRINT, 7};
		put(table, FLOW);

		const bool decayed = observe(&first, mapped(table, 0)->count != 21);
		const bool taken = observe(&second, mapped(table, 1)->fingerprint != OTHER_PRINT);

		check_bucket(mapped(table, 0), OTHER_PRINT, decayed ? 20 : 21);
		check_bucket(mapped(table, 1), taken ? FLOW_PRINT : OTHER_PRINT, 1);
		check_bucket(mapped(table, 2), FLOW_PRINT, 8);
	}
	CHECK_ODDS(first, pow(PAPER_DECAY, -21));
	CHECK_ODDS(second, pow(PAPER_DECAY, -1));
}

/* A mouse flow has an elephant's fingerprint in one array. */
TEST(heavykeeper_detects_a_collision_and_increments_selectively)
{
	const Table table = create(5);

	*mapped(table, 0) = (KeeperBucket){FLOW_PRINT, 900};
	put(table, FLOW);
	check_bucket(mapped(table, 0), FLOW_PRINT, 900);
	check_bucket(mapped(table, 1), FLOW_PRINT, 1);
	CHECK_EQ(value_of(table, FLOW), 0);
	CHECK_EQ(value_of(table, item(1)), 5);
}
