/*
 * heavycache.c
 *		HeavyCache: check, compare, hold or evict.
 *
 * The paper's cache part is the cells, and its count part is the count-min array.  A key
 * without a cell is counted in its counter, and takes the weakest cell of its
 * bucket once the counter has passed that cell's score.
 *
 * The paper compares the counter as it is.  But most of a counter is the rows
 * of other keys, so in little memory every counter soon passes the weakest
 * cells, and light keys turn out heavy ones.  We take the mean counter off
 * first, and a key enters with what is left as its score.  While the mean is
 * below 1, that is the paper's rule.
 *
 * Lemma V.1 carries over.  Each bucket has a bar: the most that its weakest
 * score plus the mean counter has come to.  A key stays outside only while its
 * counter is within the bar, and an evicted key's upper bound is its score plus
 * at most the mean at its admission.  So the bar bounds all the bucket's keys
 * that have no cell, and a newcomer whose counter is higher starts from the bar:
 * the paper's consecutive increment.
 *
 * With weights, one row can show more than a noisy counter does, as when the
 * largest of many orders are wanted and each occurs once.  So the few cells of
 * a bucket that were seen most are never evicted for a score that may be luck,
 * and a row that weighs as much as they have is always admitted.
 */
#include "algorithms/algorithm.h"
#include "algorithms/batch.h"

/* The cells of a bucket that were seen most are kept whatever their scores: up to this many. */
#define PROVEN_CELLS 4

/* A row without a cell competes for one if it exceeds either limit.  Neither ever falls. */
typedef struct Gate
{
	uint64_t bar;	/* limits its counter plus its weight */
	uint64_t proof; /* limits its weight; a cell seen more than this is "proven", and stays */
} Gate;

typedef struct HeavyCache
{
	Cells cells;
	Gate *gates; /* one for each bucket; zeros while it has an empty cell */
} HeavyCache;

static Cells *
heavycache_create(const Geometry *geometry, Arena *arena)
{
	HeavyCache *const state = ARENA_ZEROS(arena, HeavyCache, 1);

	cells_init(&state->cells, geometry, arena);
	state->gates = ARENA_ZEROS(arena, Gate, state->cells.bucket_count);
	return &state->cells;
}

/* Brings the proof of a full bucket up to date, and returns its weakest cell that is not proven. */
static uint32_t
weakest_unproven(const Cells *cells, uint32_t bucket, Gate *gate)
{
	const uint32_t first = bucket * BUCKET_CELLS;
	uint64_t seen[BUCKET_CELLS];
	uint64_t most[PROVEN_CELLS + 1] = {0}; /* the largest of "seen", falling */
	uint64_t least = UINT64_MAX;
	uint32_t weakest = first;

	for (uint32_t i = 0; i < BUCKET_CELLS; i++)
	{
		uint64_t carried = seen[i] = cells_seen(cells, first + i);

		for (uint32_t place = 0; place <= PROVEN_CELLS; place++)
		{
			const uint64_t smaller = min_u64(most[place], carried);

			most[place] = max_u64(most[place], carried);
			carried = smaller;
		}
	}
	gate->proof = max_u64(gate->proof, most[PROVEN_CELLS]);
	for (uint32_t i = 0; i < BUCKET_CELLS; i++)
	{
		const uint64_t score = seen[i] > gate->proof ? UINT64_MAX : cells_score(cells, first + i);

		weakest = score < least ? first + i : weakest;
		least = min_u64(least, score);
	}
	return weakest;
}

static ALWAYS_INLINE bool
gate_holds(const Gate *gate, uint64_t counter, uint64_t weight)
{
	return counter + weight <= gate->bar && weight <= gate->proof;
}

/* Updates the limits that a row has exceeded, and admits the row if it still exceeds one. */
static void
contest(Cells *cells, Gate *gate, const Row *row, uint64_t counter)
{
	const uint32_t bucket = cells_bucket(cells, row);
	uint32_t weakest = cells_weakest(cells, bucket);

	cells_prefetch_cell(cells, weakest);
	if (cells_score(cells, weakest) == 0)
	{
		cells_admit(cells, weakest, row, row->weight, 0);
		return;
	}
	if (max_u64(cells_seen(cells, weakest), row->weight) > gate->proof)
		weakest = weakest_unproven(cells, bucket, gate);

	const uint64_t mean = countmin_mean(&cells->countmin);

	gate->bar = max_u64(gate->bar, cells_score(cells, weakest) + mean);
	if (gate_holds(gate, counter, row->weight))
	{
		cells_miss(cells, row);
		return;
	}

	const uint64_t slack = min_u64(counter, gate->bar);

	cells_admit(cells, weakest, row, less_u64(slack, mean) + row->weight, slack);
}

/* The whole rule, for a row whose key has no cell. */
static void
insert_miss(HeavyCache *state, const Row *row)
{
	Cells *const cells = &state->cells;
	Gate *const gate = &state->gates[cells_bucket(cells, row)];
	const uint64_t counter = cells_bound(cells, row);

	if (gate_holds(gate, counter, row->weight))
		cells_miss(cells, row);
	else
		contest(cells, gate, row, counter);
}

/*
 * Counts the misses of a batch, in order, until one exceeds a limit of its bucket.
 * Returns the ones that are left.  "bits" is the size of the count-min array's counters.
 */
static ALWAYS_INLINE RowSet
hold_misses_of_size(HeavyCache *state, const Batch *batch, RowSet misses, uint32_t bits)
{
	const CountMin countmin = state->cells.countmin;
	const Gate *const gates = state->gates;
	uint64_t held = 0;

	for (; misses != 0; misses &= misses - 1)
	{
		const uint32_t i = rowset_first(misses);
		const uint32_t slot = countmin_slot(&countmin, batch->rows[i].hash);
		const uint64_t weight = batch->rows[i].weight;
		const uint64_t counter = packed_load(countmin.counters.items, slot, bits);

		if (UNLIKELY(!gate_holds(&gates[batch->cells[i] / BUCKET_CELLS], counter, weight) ||
					 counter + weight > countmin.counters.limit))
			break;
		packed_bump(countmin.counters.items, slot, weight, bits);
		held += weight;
	}
	state->cells.countmin.sum += held;
	return misses;
}

/* Each case is compiled for its own constant. */
static RowSet
hold_misses(HeavyCache *state, const Batch *batch, RowSet misses)
{
	switch (state->cells.countmin.counters.bits)
	{
		case 4:
			return hold_misses_of_size(state, batch, misses, 4);
		case 8:
			return hold_misses_of_size(state, batch, misses, 8);
		case 16:
			return hold_misses_of_size(state, batch, misses, 16);
		case 32:
			return hold_misses_of_size(state, batch, misses, 32);
		default:
			return hold_misses_of_size(state, batch, misses, 64);
	}
}

static void
heavycache_insert(Cells *cells, const Row *rows, uint32_t count)
{
	HeavyCache *const state = (HeavyCache *) cells;
	Batch batch;
	RowSet misses = batch_count_hits(&batch, cells, rows, count);

	while ((misses = hold_misses(state, &batch, misses)) != 0)
	{
		const uint32_t i = rowset_first(misses);
		const RowSet neighbours = batch_take_back(&batch, cells, i);

		insert_miss(state, &rows[i]);
		misses = (misses & (misses - 1) & ~neighbours) | batch_recount(&batch, cells, neighbours);
	}
}

const Algorithm heavycache_algorithm = {
	.name = "heavycache",
	.has_counters = true,
	.create = heavycache_create,
	.insert = heavycache_insert,
};
