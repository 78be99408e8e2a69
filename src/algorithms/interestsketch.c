/*
 * interestsketch.c
 *		InterestSketch, final version: probabilistic replacement, then increment.
 *
 * A cell's score is the paper's interest.  The paper has no counters, so the
 * count-min array serves the bounds alone, and fewer of them are stored.  The paper's
 * Bloom filter for spread cannot be merged; core/spread/spread.c takes its place.
 */
#include "algorithms/interestsketch.h"

static Cells *
interestsketch_create(const Geometry *geometry, Arena *arena)
{
	InterestSketch *const state = ARENA_ZEROS(arena, InterestSketch, 1);

	cells_init(&state->cells, geometry, arena);
	packed_init(&state->cells.past_counts, state->cells.size, 8, arena);
	state->failures = ARENA_ZEROS(arena, uint64_t, state->cells.bucket_count);
	state->random.state = geometry->seed;
	return &state->cells;
}

/*
 * After t failures a replacement succeeds with probability 1 / (2 I - t + 1).
 * The number of further failures is therefore uniform from 0 to 2 I - t, and
 * one draw settles a row of any weight just as that many single rows would.
 */
static inline void
try_replacement(InterestSketch *state, const Row *row)
{
	Cells *const cells = &state->cells;
	const uint32_t bucket = cells_bucket(cells, row);
	const uint32_t weakest = cells_weakest(cells, bucket);
	const uint64_t interest = cells_score(cells, weakest);
	const uint64_t failures = state->failures[bucket];

	if (interest == 0)
	{
		cells_admit(cells, weakest, row, row->weight, 0);
		return;
	}

	const uint64_t further = random_below(&state->random, less_u64(2 * interest, failures) + 1);

	if (further >= row->weight)
	{
		state->failures[bucket] += row->weight;
		cells_miss(cells, row);
		return;
	}

	const uint64_t won = interest + (failures + further) / interest + (row->weight - further - 1);
	const uint64_t prior = less_u64(won, row->weight);
	const uint64_t bound = cells_bound(cells, row);

	/* The interest is inherited from another key, so the key's own counter tells more. */
	packed_set(&cells->past_counts, weakest, less_u64(bound, countmin_mean(&cells->countmin)));
	cells_admit(cells, weakest, row, prior + row->weight, bound);
	state->failures[bucket] = 0;
}

static void
interestsketch_insert(Cells *cells, const Row *rows, uint32_t count)
{
	cells_prefetch(cells, rows, count);
	for (const Row *row = rows; row < rows + count; row++)
	{
		const uint32_t cell = cells_find(cells, row);

		if (cell != NO_CELL)
			cells_hit(cells, cell, row);
		else
			try_replacement((InterestSketch *) cells, row);
	}
}

const Algorithm interestsketch_algorithm = {
	.name = "interestsketch",
	.create = interestsketch_create,
	.insert = interestsketch_insert,
};
