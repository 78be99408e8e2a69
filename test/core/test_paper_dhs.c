/*
 * test_paper_dhs.c
 *		The four cases of section 3.2.1 of the DHS paper, and its figure 3.
 *
 * Levels are numbered from 0 here, and from 1 in the paper.
 */
#include "algorithms/dhs.h"
#include "paper.h"

#define TRIALS 3000

static DhsBucket *
bucket_of(Table table)
{
	const Dhs *const state = (Dhs *) table.cells;

	CHECK_EQ(state->width, 1);
	return state->buckets;
}

/* One empty bucket, beside a list that no key of less than 100,000 can enter. */
static Table
create(double decay)
{
	const Table table = table_create(&dhs_algorithm, sizeof(DhsBucket), 0, decay);

	occupy_cells(table, 0, 100000);
	*bucket_of(table) = (DhsBucket){.cells = {8, 0, 0}};
	return table;
}

/* One bucket, whose eight narrow cells hold items 1 to 8 with 11 to 18. */
static Table
create_full(double decay)
{
	const Table table = create(decay);

	for (uint64_t n = 1; n <= 8; n++)
		put_weighted(table, item(n), 10 + n);
	return table;
}

/* The count under the item's fingerprint at one level, or 0. */
static uint32_t
held(Table table, Row row, uint32_t level)
{
	const DhsBucket *const bucket = bucket_of(table);

	for (uint32_t i = 0; i < bucket->cells[level]; i++)
	{
		const DhsCell cell = dhs_get(bucket, level, i);

		if (cell.count > 0 && cell.fingerprint == dhs_fingerprint(row.hash, level))
			return cell.count;
	}
	return 0;
}

/* The cells have 8, 12 and 16 bits twice over, and always fill the 128. */
static void
check_layout(Table table, uint32_t narrow, uint32_t middle, uint32_t wide)
{
	const DhsBucket *const bucket = bucket_of(table);

	CHECK_EQ(bucket->cells[0], narrow);
	CHECK_EQ(bucket->cells[1], middle);
	CHECK_EQ(bucket->cells[2], wide);
	CHECK_EQ(16 * narrow + 24 * middle + 32 * wide, 8 * sizeof(bucket->bytes));
}

/* Lays the bucket out afresh, with items from 1 upward, each with its level's count. */
static void
arrange(Table table, const uint8_t cells[DHS_LEVELS], const uint32_t counts[DHS_LEVELS])
{
	DhsBucket *const bucket = bucket_of(table);
	uint64_t n = 1;

	memcpy(bucket->cells, cells, DHS_LEVELS);
	for (uint32_t level = 0; level < DHS_LEVELS; level++)
	{
		for (uint32_t i = 0; i < cells[level]; i++)
			dhs_put(bucket, level, i,
					(DhsCell){dhs_fingerprint(item(n++).hash, level), counts[level]});
	}
}

TEST(dhs_cases_1_and_3_increment_and_an_empty_cell)
{
	const Table table = create(PAPER_DECAY);

	for (uint32_t count = 1; count <= 255; count++)
	{
		put(table, item(1));
		CHECK_EQ(held(table, item(1), 0), count);
	}
	check_layout(table, 8, 0, 0);
}

TEST(dhs_case_2_levels_up_at_the_cost_of_the_smallest_cells)
{
	const Table table = create_full(PAPER_DECAY);

	put_weighted(table, item(8), 255 - 18);
	check_layout(table, 8, 0, 0);

	/* Three narrow cells for two middle ones; the cell that it leaves is one of the three. */
	put(table, item(8));
	check_layout(table, 5, 2, 0);
	CHECK_EQ(held(table, item(8), 1), 256);
	CHECK_EQ(held(table, item(8), 0), 0);
	for (uint64_t n = 1; n <= 7; n++)
		CHECK_EQ(held(table, item(n), 0), n <= 2 ? 0 : 10 + n);

	/* Figure 3: two narrow cells for a wide one, and the middle cell is cleared. */
	put_weighted(table, item(8), 4095 - 256);
	check_layout(table, 5, 2, 0);
	put(table, item(8));
	check_layout(table, 3, 2, 1);
	CHECK_EQ(held(table, item(8), 2), 4096);
	CHECK_EQ(held(table, item(8), 1), 0);
	for (uint64_t n = 1; n <= 7; n++)
		CHECK_EQ(held(table, item(n), 0), n <= 4 ? 0 : 10 + n);

	/* The bucket stops at 16 bits, and the count-min array counts on until the key is listed. */
	put_weighted(table, item(8), 70000);
	CHECK_EQ(held(table, item(8), 2), 65535);
	CHECK_EQ(counter_of(table, item(8)), 74096);
	put_weighted(table, item(8), 200000);
	CHECK_EQ(held(table, item(8), 2), 0);
	CHECK(value_of(table, item(8)) > 270000 && value_of(table, item(8)) <= 274096);
}

TEST(dhs_case_2_gives_four_middle_cells_for_three_wide_ones)
{
	const Table table = create_full(PAPER_DECAY);

	arrange(table, (uint8_t[]){0, 4, 1}, (uint32_t[]){0, 4095, 5000});
	put(table, item(1));
	check_layout(table, 0, 0, 4);
	CHECK_EQ(held(table, item(1), 2), 4096);
	CHECK_EQ(held(table, item(5), 2), 5000);
}

TEST(dhs_case_2_without_room_decays_the_level_above)
{
	Odds replaced = {0};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = create_full(1.01);

		arrange(table, (uint8_t[]){2, 4, 0}, (uint32_t[]){255, 256, 0});
		put(table, item(1));

		const bool won = observe(&replaced, held(table, item(3), 1) == 0);

		check_layout(table, 2, 4, 0);
		CHECK_EQ(held(table, item(1), 1), won ? 256 : 0);
		CHECK_EQ(held(table, item(1), 0), won ? 0 : 255);
	}
	CHECK_ODDS(replaced, pow(1.01, -256));
}

TEST(dhs_case_4_decays_the_smallest_narrow_cell)
{
	Odds decayed = {0};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = create_full(PAPER_DECAY);

		put(table, item(9));

		const bool fell = observe(&decayed, held(table, item(1), 0) != 11);

		CHECK_EQ(held(table, item(1), 0), fell ? 10 : 11);
		CHECK_EQ(held(table, item(2), 0), 12);
		while (held(table, item(1), 0) > 0)
		{
			CHECK_EQ(held(table, item(9), 0), 0);
			put(table, item(9));
		}
		CHECK_EQ(held(table, item(9), 0), 1);
	}
	CHECK_ODDS(decayed, pow(PAPER_DECAY, -11));
}

TEST(dhs_matches_the_longest_fingerprint_first)
{
	const Table table = create_full(PAPER_DECAY);
	Row both = item(1);

	/* Its short fingerprint is that of item 1, and its long one that of item 6. */
	arrange(table, (uint8_t[]){3, 2, 1}, (uint32_t[]){10, 300, 5000});
	both.hash = (item(6).hash & ~(uint64_t) 0xFF) | (item(1).hash & 0xFF);
	put(table, both);
	CHECK_EQ(held(table, item(6), 2), 5001);
	CHECK_EQ(held(table, item(1), 0), 10);
}
