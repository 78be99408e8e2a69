/*
 * test_paper_heavycache.c
 *		The four cases of figure 2 of the HeavyCache paper.
 */
#include "paper.h"

#define DELTA item(1)
#define EPSILON item(2)

/* One bucket with two free cells. */
static Table
create(void)
{
	const Table table = table_create(&heavycache_algorithm, 0, 0, 0);

	occupy_cells(table, 2, 1000);
	return table;
}

TEST(heavycache_cases_1_and_2_a_hit_and_an_empty_cell)
{
	const Table table = create();

	for (uint64_t count = 1; count <= 4; count++)
	{
		put(table, DELTA);
		CHECK_EQ(value_of(table, DELTA), count);
		CHECK_EQ(counter_of(table, DELTA), 0);
	}
}

TEST(heavycache_case_3_the_cell_holds)
{
	const Table table = create();

	put_weighted(table, EPSILON, 3);
	put_weighted(table, item(3), 7);
	for (uint64_t count = 1; count <= 3; count++)
	{
		put(table, DELTA);
		CHECK_EQ(counter_of(table, DELTA), count);
		CHECK_EQ(value_of(table, DELTA), 0);
		CHECK_EQ(value_of(table, EPSILON), 3);
	}

	/* Algorithm 1 evicts only for a counter that is strictly larger. */
	put(table, DELTA);
	CHECK_EQ(value_of(table, DELTA), 4);
	CHECK_EQ(value_of(table, EPSILON), 0);
}

TEST(heavycache_case_4_eviction_with_consecutive_increment)
{
	const Table table = create();
	const Row delta = DELTA;

	put_weighted(table, EPSILON, 3);
	put_weighted(table, item(3), 7);
	countmin_raise(&table.cells->countmin, countmin_slot(&table.cells->countmin, delta.hash), 8);
	put(table, delta);
	CHECK_EQ(value_of(table, delta), 4);
	CHECK_EQ(value_of(table, EPSILON), 0);
	CHECK_EQ(counter_of(table, EPSILON), 3);
	CHECK_EQ(value_of(table, item(3)), 7);

	/* The paper has 9, but a row that is counted in a cell need not spoil a counter too. */
	CHECK_EQ(counter_of(table, delta), 8);
}

TEST(heavycache_confirms_a_fingerprint_by_the_whole_key)
{
	const Table table = create();
	Row twin = EPSILON;

	twin.hash = DELTA.hash;
	put_weighted(table, DELTA, 5);
	put_weighted(table, twin, 2);
	put(table, twin);
	CHECK_EQ(value_of(table, DELTA), 5);
	CHECK_EQ(value_of(table, twin), 3);
}

static void
raise_all_counters(Table table, uint64_t value)
{
	for (uint32_t slot = 0; slot < PAPER_COUNTERS; slot++)
		countmin_raise(&table.cells->countmin, slot, value);
}

/* The paper would let DELTA in at once, with 4, though its counter is like any other. */
TEST(heavycache_takes_the_mean_counter_off_before_comparing)
{
	const Table table = create();
	const Row delta = DELTA;

	put_weighted(table, EPSILON, 3);
	put_weighted(table, item(3), 7);
	raise_all_counters(table, 100);
	for (int row = 0; row < 3; row++)
		put(table, delta);
	CHECK_EQ(value_of(table, delta), 0);
	put(table, delta);
	CHECK_EQ(value_of(table, delta), 4);

	const uint32_t cell = cells_find(table.cells, &delta);

	CHECK_EQ(cells_seen(table.cells, cell), 1);
	CHECK_EQ(cells_upper(table.cells, cell), 104);

	/* Its prior of 3 is believed as it comes again. */
	for (uint64_t again = 0; again <= 5; again++)
	{
		CHECK_EQ(cells_past(table.cells, cell), min_u64(again, 3));
		put(table, delta);
	}
}

/* One row of 50 among rows of 10, whose high counters give them scores of hundreds. */
TEST(heavycache_keeps_a_heavy_row_against_lucky_counters)
{
	const Table table = table_create(&heavycache_algorithm, 0, 0, 0);

	occupy_cells(table, 0, 10);
	raise_all_counters(table, 1000);
	put_weighted(table, item(0), 50);
	CHECK_EQ(value_of(table, item(0)), 50);
	for (uint32_t round = 1; round <= 20; round++)
	{
		for (uint32_t n = 1; n <= 2 * BUCKET_CELLS; n++)
		{
			countmin_raise(&table.cells->countmin, n, 1000 + 1000 * round);
			if (value_of(table, item(n)) == 0)
				put_weighted(table, item(n), 10);
		}
	}
	for (uint32_t cell = 0; cell < BUCKET_CELLS; cell++)
		CHECK(cells_score(table.cells, cell) > 100 || cells_seen(table.cells, cell) == 50);
	CHECK_EQ(value_of(table, item(0)), 50);
}
