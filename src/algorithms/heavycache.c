/*
 * heavycache.c
 *		HeavyCache: check, compare, hold or evict.
 *
 * The paper's cache part is the bucket table, its cell values are the cells'
 * counts, and its count part is the ledger.  Lemma V.1 gives a key without a
 * cell two bounds: its counter, and the smallest count in its bucket.
 *
 * We differ in one step.  A row that wins a cell is counted in the cell only,
 * not in its counter as well: the lemma does not need it there, and a large
 * weight would spoil the counter for every other key.
 */
#include "algorithms/buckets.h"

#define COUNTER_BITS 16

static Cells *
heavycache_create(const Geometry *geometry, Arena *arena)
{
	BucketTable *const table = ARENA_ZEROS(arena, BucketTable, 1);

	buckets_init(table, geometry, COUNTER_BITS, arena);
	return &table->cells;
}

/* The whole rule, for one row. */
static NEVER_INLINE void
insert_row(BucketTable *table, const Row *row)
{
	Cells *const cells = &table->cells;
	const uint32_t bucket = buckets_index(table, row);
	const uint32_t cell = buckets_find_in(table, bucket, row);

	if (cell != NO_CELL)
	{
		cells_hit(cells, cell, row);
		return;
	}

	const uint32_t weakest = buckets_weakest(table, bucket, false);
	const uint64_t least = cells->counts[weakest];
	const uint64_t counter = cells_bound(cells, row);

	table->buckets[bucket].floor = least;
	if (counter + row->weight <= least)
		cells_miss(cells, row);
	else
	{
		/* Consecutive increment.  An empty cell is the case least == 0. */
		cells_admit(cells, weakest, row, min_u64(counter, least));
		buckets_label(table, weakest, row);
	}
}

/*
 * Most rows are a plain hit or a plain hold, in no order that a CPU could
 * predict.  Both are done here without a branch, by adding the weight to one
 * of a cell and a counter and 0 to the other.  The rest goes to insert_row().
 */
static void
heavycache_insert(Cells *cells, const Row *rows, uint32_t count)
{
	BucketTable *const table = (BucketTable *) cells;

	for (uint32_t i = 0; i < count; i++)
	{
		__builtin_prefetch(&table->buckets[buckets_index(table, &rows[i])]);
		cells_prefetch_counter(cells, &rows[i]);
	}
	for (const Row *row = rows; row < rows + count; row++)
	{
		const uint32_t index = buckets_index(table, row);
		const Bucket *const bucket = &table->buckets[index];
		const uint32_t matches = match_fingerprints(bucket->fingerprints, fingerprint_of(row));
		const uint64_t hit = 0 - (uint64_t) (matches != 0);
		const uint64_t cell = (index * BUCKET_CELLS + __builtin_ctz(matches | 0x100)) & hit;
		const Key *const key = &cells->keys[cell];
		const uint64_t differs =
			(key->words[0] ^ row->key.words[0]) | (key->words[1] ^ row->key.words[1]);
		const uint32_t slot = ledger_slot(&cells->ledger, row->hash);
		const uint64_t counter = ledger_get(&cells->ledger, slot) + row->weight;
		const uint64_t exceeds = counter > min_u64(bucket->floor, cells->ledger.limit);

		if (UNLIKELY(((differs & hit) | (exceeds & ~hit)) != 0))
			insert_row(table, row);
		else
		{
			cells->counts[cell] += row->weight & hit;
			ledger_add_unchecked(&cells->ledger, slot, row->weight & ~hit);
		}
	}
}

const Algorithm heavycache_algorithm = {
	.name = "heavycache",
	.has_counters = true,
	.create = heavycache_create,
	.insert = heavycache_insert,
	.find = buckets_find,
};
