/*
 * interestsketch.c
 *		InterestSketch, final version: probabilistic replacement, then increment.
 *
 * A cell's score is the paper's interest.  The paper has no counters, so the
 * ledger serves the bounds alone, and only its maximum is stored.  The paper's
 * Bloom filter for spread cannot be merged; core/spread/spread.c takes its place.
 */
#include "algorithms/buckets.h"
#include "algorithms/random.h"

#define COUNTER_BITS 8

typedef struct InterestSketch
{
	BucketTable table;
	Random random;
} InterestSketch;

static Cells *
interestsketch_create(const Geometry *geometry, Arena *arena)
{
	InterestSketch *const state = ARENA_ZEROS(arena, InterestSketch, 1);

	buckets_init(&state->table, geometry, COUNTER_BITS, arena);
	cells_enable_scores(&state->table.cells);
	state->random.state = geometry->seed;
	return &state->table.cells;
}

/*
 * After t failures a replacement succeeds with probability 1 / (2 I - t + 1).
 * The number of further failures is therefore uniform from 0 to 2 I - t, and
 * one draw settles a row of any weight just as that many single rows would.
 */
static inline void
try_replacement(BucketTable *table, uint32_t weakest, const Row *row)
{
	Cells *const cells = &table->cells;
	Bucket *const bucket = &table->buckets[weakest / BUCKET_CELLS];
	const uint64_t interest = cells_score(cells, weakest);
	const uint64_t further = random_below(&((InterestSketch *) table)->random,
										  less_u64(2 * interest, bucket->failures) + 1);

	if (further >= row->weight)
	{
		bucket->failures += row->weight;
		cells_miss(cells, row);
		return;
	}

	const uint64_t increment = (bucket->failures + further) / interest;

	cells_admit_scored(cells, weakest, row, interest + increment + (row->weight - further - 1));
	buckets_label(table, weakest, row);
	bucket->failures = 0;
}

static void
interestsketch_insert(Cells *cells, const Row *rows, uint32_t count)
{
	buckets_insert_scored((BucketTable *) cells, rows, count, try_replacement);
}

const Algorithm interestsketch_algorithm = {
	.name = "interestsketch",
	.create = interestsketch_create,
	.insert = interestsketch_insert,
	.find = buckets_find,
};
