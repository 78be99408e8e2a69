/*
 * heavycache.c
 *		HeavyCache: check, compare, hold or evict.
 *
 * The paper's cache part is the cells, and its count part is the ledger.  A key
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

/* The cells of a bucket that were seen most are kept whatever their scores: up to this many. */
#define PROVEN_CELLS 4

/* With more than this in the pool of keys, long ones are common enough to plan for. */
#define LONG_KEY_BYTES_PER_CELL 4

/* What a row without a cell must pass to contest one.  Neither ever falls. */
typedef struct Gate
{
	uint64_t bar;	/* by its counter */
	uint64_t proof; /* or by its own weight: a cell that was seen more than this is proven */
} Gate;

typedef struct HeavyCache
{
	Cells cells;
	uint64_t total; /* of all rows, which no score exceeds */
	Gate *gates;	/* one for each bucket; zeros while it has an empty cell */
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

/* Raises the gate that a row has passed, and admits the row if it still does. */
static void
contest(Cells *cells, Gate *gate, const Row *row, uint64_t counter)
{
	const uint32_t bucket = cells_bucket(cells, row);
	uint32_t weakest = cells_weakest(cells, bucket);

	if (cells_score(cells, weakest) == 0)
	{
		cells_admit(cells, weakest, row, row->weight, 0);
		return;
	}
	if (max_u64(cells_seen(cells, weakest), row->weight) > gate->proof)
		weakest = weakest_unproven(cells, bucket, gate);

	const uint64_t mean = ledger_mean(&cells->ledger);

	gate->bar = max_u64(gate->bar, cells_score(cells, weakest) + mean);
	if (gate_holds(gate, counter, row->weight))
	{
		cells_miss(cells, row);
		return;
	}

	const uint64_t slack = min_u64(counter, gate->bar);

	cells_admit(cells, weakest, row, less_u64(slack, mean) + row->weight, slack);
}

/* The whole rule, for one row. */
static NEVER_INLINE void
insert_row(HeavyCache *state, const Row *row)
{
	Cells *const cells = &state->cells;
	const uint32_t cell = cells_find(cells, row);

	if (cell != NO_CELL)
	{
		cells_hit(cells, cell, row);
		return;
	}

	Gate *const gate = &state->gates[cells_bucket(cells, row)];
	const uint64_t counter = cells_bound(cells, row);

	if (gate_holds(gate, counter, row->weight))
		cells_miss(cells, row);
	else
		contest(cells, gate, row, counter);
}

/* What the loop over rows is compiled for.  Constants here spare it loads and branches. */
typedef struct Layout
{
	uint32_t counter_bits;
	uint32_t score_bits;
	uint32_t key_stride;
	bool long_keys; /* are compared in the loop; otherwise their hits go to insert_row() */
	bool weighted;
} Layout;

/* Not 0 if a fingerprint has matched ("hit" is all ones), but the cell has another key. */
static ALWAYS_INLINE uint64_t
wrong_key(const KeyTable *keys, uint32_t cell, uint64_t hit, Key key, Layout layout)
{
	const uint64_t *const words = &keys->words[(size_t) cell * layout.key_stride];
	const uint64_t second = (layout.key_stride == 1 ? keys->shared_word : words[1]) ^ key.words[1];

	if (!layout.long_keys || !key_is_far(key))
		return ((words[0] ^ key.words[0]) | second) & hit;

	/* Where there is nothing of its length to compare with, the key is compared with itself. */
	const uint64_t comparable = hit & (0 - (uint64_t) (second == 0));
	const Key other = {.words = {(words[0] & comparable) | (key.words[0] & ~comparable), 0}};

	return (second & hit) | far_bytes_differ(key.far, other.far, key_length(key));
}

/*
 * Most rows are a plain hit or a plain hold, in no order that a CPU could
 * predict.  Both are done here without a branch, by adding the weight to one
 * of a cell and a counter and 0 to the other.  Returns the first row that is
 * neither, or "end".
 */
static ALWAYS_INLINE const Row *
insert_plain_rows(HeavyCache *state, const Row *row, const Row *end, Layout layout)
{
	const Cells cells = state->cells;
	const Gate *const gates = state->gates;
	void *const counters = cells.ledger.counters.items;
	const uint64_t limit = UINT64_MAX >> (64 - layout.counter_bits);
	uint64_t held = 0;

	for (; row < end; row++)
	{
		const uint32_t bucket = cells_bucket(&cells, row);
		const uint32_t matches = cells_match(&cells, row);
		const uint64_t hit = 0 - (uint64_t) (matches != 0);
		const uint32_t cell =
			(bucket * BUCKET_CELLS + (uint32_t) __builtin_ctz(matches | 1 << BUCKET_CELLS)) & hit;
		const uint32_t slot = ledger_slot(&cells.ledger, row->hash);
		const uint64_t weight = layout.weighted ? row->weight : 1;
		const uint64_t missed = weight & ~hit;
		const uint64_t counter = (packed_load(counters, slot, layout.counter_bits) + weight) & ~hit;

		/* A gate with a bar has a proof of at least 1. */
		if (UNLIKELY(wrong_key(&cells.keys, cell, hit, row->key, layout) != 0) ||
			UNLIKELY(counter > gates[bucket].bar) || UNLIKELY(counter > limit) ||
			(layout.weighted && UNLIKELY(missed > gates[bucket].proof)))
			break;
		packed_bump(cells.scores.items, cell, weight - missed, layout.score_bits);
		packed_bump(counters, slot, missed, layout.counter_bits);
		held += missed;
	}
	state->cells.ledger.sum += held;
	return row;
}

static ALWAYS_INLINE const Row *
insert_at_counter_size(HeavyCache *state, const Row *row, const Row *end, uint32_t key_stride,
					   bool long_keys)
{
	const uint32_t bits = state->cells.ledger.counters.bits;

	if (bits == 4)
		return insert_plain_rows(state, row, end, (Layout){4, 32, key_stride, long_keys, false});
	if (bits == 8)
		return insert_plain_rows(state, row, end, (Layout){8, 32, key_stride, long_keys, false});
	return insert_plain_rows(state, row, end, (Layout){16, 32, key_stride, long_keys, false});
}

/* insert_plain_rows(), compiled apart for each layout that counting rows commonly has. */
static const Row *
insert_by_layout(HeavyCache *state, const Row *row, const Row *end, bool long_keys, bool weighted)
{
	const Cells *const cells = &state->cells;
	const Layout layout = {cells->ledger.counters.bits, cells->scores.bits, cells->keys.stride,
						   true, true};

	if (weighted || layout.counter_bits > 16 || layout.score_bits > 32)
		return insert_plain_rows(state, row, end, layout);
	if (long_keys)
		return insert_at_counter_size(state, row, end, layout.key_stride, true);
	if (layout.key_stride == 1)
		return insert_at_counter_size(state, row, end, 1, false);
	return insert_at_counter_size(state, row, end, 2, false);
}

static void
heavycache_insert(Cells *cells, const Row *rows, uint32_t count)
{
	HeavyCache *const state = (HeavyCache *) cells;
	const Row *const end = rows + count;
	const bool long_keys = cells->keys.far_bytes > (size_t) cells->size * LONG_KEY_BYTES_PER_CELL;
	uint64_t weight = 0;

	for (const Row *row = rows; row < end; row++)
		weight += row->weight;

	/* Widening the scores ahead of need spares each hit the test. */
	state->total += weight;
	if (UNLIKELY(state->total > cells->scores.limit))
		packed_widen(&cells->scores, state->total, 1);

	for (const Row *row = rows; row < end; row++)
	{
		row = insert_by_layout(state, row, end, long_keys, weight != count);
		if (row == end)
			break;
		insert_row(state, row);
	}
}

const Algorithm heavycache_algorithm = {
	.name = "heavycache",
	.has_counters = true,
	.create = heavycache_create,
	.insert = heavycache_insert,
};
