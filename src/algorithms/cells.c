/*
 * cells.c
 *		The keys that an algorithm tracks by name, and their bounds.
 */
#include "algorithms/cells.h"

#define BUCKET_BYTES (BUCKET_CELLS * sizeof(uint16_t))

/* Aligned so that no bucket's fingerprints lie across two cache lines. */
static uint16_t *
allocate_fingerprints(uint32_t bucket_count, Arena *arena)
{
	uint8_t *const block = arena_zero(arena, (bucket_count + 1) * BUCKET_BYTES);

	return (uint16_t *) (block + (0 - (uintptr_t) block) % BUCKET_BYTES);
}

void
cells_init(Cells *cells, const Geometry *geometry, Arena *arena)
{
	const uint32_t bucket_count = (geometry->cells + BUCKET_CELLS - 1) / BUCKET_CELLS;
	const uint32_t size = bucket_count * BUCKET_CELLS;

	*cells = (Cells){.size = size,
					 .bucket_count = bucket_count,
					 .fingerprints = allocate_fingerprints(bucket_count, arena),
					 .seed = geometry->seed};
	keytable_init(&cells->keys, size, (size_t) size * geometry->far_key_bytes, arena);
	packed_init(&cells->scores, size, 32, arena);
	packed_init(&cells->priors, size, 8, arena);
	packed_init(&cells->slacks, size, 8, arena);
	packed_init(&cells->entries, size, 4, arena);
	countmin_init(&cells->countmin, geometry->counters, 4, arena);
	cells->countmin.least_width = geometry->least_counters;
}

/*
 * Gives a cell of its bucket to the row's key, whose earlier count is at most
 * "slack".  "score" includes the row, so it is at least the row's weight.  The
 * key that had the cell is left to its counter.
 */
void
cells_admit(Cells *cells, uint32_t cell, const Row *row, uint64_t score, uint64_t slack)
{
	if (cells->fingerprints[cell] != 0)
	{
		const uint64_t hash = key_hash(keytable_get(&cells->keys, cell), cells->seed);

		countmin_raise(&cells->countmin, countmin_slot(&cells->countmin, hash),
					   cells_upper(cells, cell));
	}
	keytable_put(&cells->keys, cell, row->key);
	cells->fingerprints[cell] = fingerprint_of(row);
	packed_set(&cells->scores, cell, score);
	packed_set(&cells->priors, cell, score - row->weight);
	packed_set(&cells->slacks, cell, slack);

	/*
	 * cells_past() needs the first row's weight only if the key may have come before.  Storing it
	 * for every key would let large weights widen the whole array.
	 */
	const bool has_past = score > row->weight || (cells->past_counts.length > 0 && slack > 0);

	packed_set(&cells->entries, cell, has_past ? row->weight - 1 : 0);
}

/* The bucket's first cell of smallest score, which is an empty one if there is any. */
uint32_t
cells_weakest(const Cells *cells, uint32_t bucket)
{
	const uint32_t first = bucket * BUCKET_CELLS;
	uint32_t weakest = first;

	if (LIKELY(cells->scores.bits == 32))
	{
		/* With its place below each score, a minimum finds both without a branch. */
		const uint32_t *const scores = (const uint32_t *) cells->scores.items + first;
		uint64_t least[2] = {UINT64_MAX, UINT64_MAX};

#pragma GCC unroll 16
		for (uint32_t i = 0; i < BUCKET_CELLS; i++)
			least[i % 2] = min_u64(least[i % 2], (uint64_t) scores[i] * BUCKET_CELLS + i);
		return first + (uint32_t) (min_u64(least[0], least[1]) % BUCKET_CELLS);
	}
	for (uint32_t cell = first + 1; cell < first + BUCKET_CELLS; cell++)
	{
		if (cells_score(cells, cell) < cells_score(cells, weakest))
			weakest = cell;
	}
	return weakest;
}
