/*
 * buckets.c
 *		Cells in buckets of eight, found by fingerprint.
 */
#include "algorithms/buckets.h"

void
buckets_init(BucketTable *table, const Geometry *geometry, uint32_t counter_bits, Arena *arena)
{
	table->width = (geometry->cells + BUCKET_CELLS - 1) / BUCKET_CELLS;
	table->buckets = cache_aligned_zeros(arena, sizeof(Bucket) * table->width);
	cells_init(&table->cells, table->width * BUCKET_CELLS, geometry->counters, counter_bits, arena);
	table->cells.buckets = (Region){table->buckets, sizeof(Bucket) * table->width};
}

/* Algorithm.find, for a state that starts with a BucketTable. */
uint32_t
buckets_find(const Cells *cells, const Row *row)
{
	const BucketTable *const table = (const BucketTable *) cells;

	return buckets_find_in(table, buckets_index(table, row), row);
}
