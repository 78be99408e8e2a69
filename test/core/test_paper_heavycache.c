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
	const Table table = table_create(&heavycache_algorithm, 8, 0, 0);

	occupy_cells(table, 6);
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
	ledger_raise(&table.cells->ledger, ledger_slot(&table.cells->ledger, delta.hash), 8);
	put(table, delta);
	CHECK_EQ(value_of(table, delta), 4);
	CHECK_EQ(value_of(table, EPSILON), 0);
	CHECK_EQ(counter_of(table, EPSILON), 3);
	CHECK_EQ(value_of(table, item(3)), 7);

	/* The paper has 9; see the head of heavycache.c. */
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
