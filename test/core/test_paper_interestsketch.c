/*
 * test_paper_interestsketch.c
 *		The two examples of section 3.2 of the InterestSketch paper.
 *
 * An example is one way that the draws can fall.  Each is tried many times,
 * and followed for as long as the draws agree with the paper's.
 */
#include "algorithms/interestsketch.h"
#include "paper.h"

#define TRIALS 8000
#define MOST_STEPS 8

typedef struct Step
{
	char item;
	uint32_t one_in; /* the chance that it replaces the weakest */
	bool replaces;
	uint32_t interest; /* of the weakest, afterwards */
	uint32_t failures;
} Step;

static Row
named(char letter)
{
	return item((uint64_t) (letter - 'a'));
}

/* The weakest item starts as "a", with an interest of 2. */
static void
follow(const Step *steps, size_t count)
{
	Odds odds[MOST_STEPS] = {{0}};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = table_create(&interestsketch_algorithm, 0, 0, 0);
		const uint64_t *const failures = ((InterestSketch *) table.cells)->failures;
		char weakest = 'a';

		occupy_cells(table, 1, 1000);
		put_weighted(table, named(weakest), 2);
		for (size_t i = 0; i < count; i++)
		{
			put(table, named(steps[i].item));
			if (observe(&odds[i], value_of(table, named(weakest)) == 0) != steps[i].replaces)
				break;
			if (steps[i].replaces)
				weakest = steps[i].item;
			CHECK_EQ(value_of(table, named(weakest)), steps[i].interest);
			CHECK_EQ(failures[0], steps[i].failures);
		}
	}
	for (size_t i = 0; i < count; i++)
	{
		note("step %zu", i);
		CHECK_ODDS(odds[i], 1.0 / steps[i].one_in);
	}
}

TEST(interestsketch_follows_example_1)
{
	static const Step steps[] = {
		{'e', 5, false, 2, 1}, {'g', 4, false, 2, 2}, {'e', 3, true, 3, 0}, {'g', 7, false, 3, 1},
		{'g', 6, false, 3, 2}, {'v', 5, false, 3, 3}, {'g', 4, true, 4, 0}};

	follow(steps, LENGTH_OF(steps));
}

/* In two halves, since both start from the same state and the whole is a 1 in 625 chance. */
TEST(interestsketch_follows_example_2)
{
	static const Step lucky[] = {{'g', 5, true, 2, 0}, {'r', 5, true, 2, 0}, {'v', 5, true, 2, 0}};
	static const Step unlucky[] = {{'e', 5, false, 2, 1},
								   {'e', 4, false, 2, 2},
								   {'e', 3, false, 2, 3},
								   {'e', 2, false, 2, 4},
								   {'e', 1, true, 4, 0}};

	follow(lucky, LENGTH_OF(lucky));
	follow(unlucky, LENGTH_OF(unlucky));
}

/*
 * Three rows against an interest of 2 win at the first, second or third with
 * a chance of 1 in 5 each, and end at 2 + 2, 2 + 1 and 2 + 1.
 */
TEST(interestsketch_settles_a_weight_as_that_many_rows)
{
	Odds ends_at[5] = {{0}};

	for (int trial = 0; trial < TRIALS; trial++)
	{
		const Table table = table_create(&interestsketch_algorithm, 0, 0, 0);

		occupy_cells(table, 1, 1000);
		put_weighted(table, named('a'), 2);
		put_weighted(table, named('e'), 3);
		for (uint64_t value = 0; value < LENGTH_OF(ends_at); value++)
			observe(&ends_at[value], value_of(table, named('e')) == value);
	}
	CHECK_ODDS(ends_at[0], 0.4);
	CHECK_ODDS(ends_at[3], 0.4);
	CHECK_ODDS(ends_at[4], 0.2);
}
