/*
 * batch.c
 *		Counts the rows that have a cell ahead of those that have none.
 */
#include "algorithms/batch.h"

static inline RowSet
first_rows(uint32_t count)
{
	return ((RowSet) 1 << count) - 1;
}

/* Notes the first cell that has each row's fingerprint.  Returns the rows that have one. */
static RowSet
match_rows(Batch *batch, const Cells *shared)
{
	const Cells cells = *shared;
	const Region counters = region_of_countmin(&cells.countmin);
	const Row *const rows = batch->rows;
	RowSet matched = 0;

	for (uint32_t i = batch->count; i-- > 0;)
	{
		const uint32_t bucket = cells_bucket(&cells, &rows[i]);
		const uint32_t matches = cells_match(&cells, &rows[i]);

		region_prefetch(counters, rows[i].hash);
		batch->buckets[i] = (uint16_t) bucket;
		batch->cells[i] =
			bucket * BUCKET_CELLS + (uint32_t) __builtin_ctz(matches | 1 << (BUCKET_CELLS - 1));
		matched = 2 * matched + (matches != 0);
	}
	return matched;
}

static ALWAYS_INLINE bool
holds_key(const KeyTable *keys, uint32_t stride, uint32_t cell, Key key)
{
	const uint64_t *const words = &keys->words[(size_t) cell * stride];
	const Key held = key_of_words(words[0], stride == 1 ? keys->shared_word : words[1]);

	if (UNLIKELY(held.words[1] != key.words[1]))
		return false;
	return held.words[0] == key.words[0] ||
		   (key_is_far(key) && far_bytes_differ(held.far, key.far, key_length(key)) == 0);
}

/*
 * Counts the rows whose key is in the cell that was noted, if the score still
 * fits.  Returns the others.  Constant sizes spare the loop loads and branches.
 */
static ALWAYS_INLINE RowSet
count_matches(const Batch *batch, const Cells *cells, RowSet matched, uint32_t stride,
			  uint32_t bits)
{
	const KeyTable keys = cells->keys;
	const Packed scores = cells->scores;
	const Row *const rows = batch->rows;
	RowSet others = 0;

	for (; matched != 0; matched &= matched - 1)
	{
		const uint32_t i = rowset_first(matched);
		const uint32_t cell = batch->cells[i];

		if (LIKELY(holds_key(&keys, stride, cell, rows[i].key) &&
				   packed_load(scores.items, cell, bits) + rows[i].weight <= scores.limit))
			packed_bump(scores.items, cell, rows[i].weight, bits);
		else
			others |= (RowSet) 1 << i;
	}
	return others;
}

RowSet
batch_count_hits(Batch *batch, Cells *cells, const Row *rows, uint32_t count)
{
	batch->rows = rows;
	batch->count = count;
	memset(batch->buckets, 0, sizeof(batch->buckets));

	const RowSet matched = match_rows(batch, cells);
	RowSet doubtful;

	if (cells->keys.far_bytes > cells->size * (size_t) KEY_INLINE_BYTES)
	{
		for (RowSet rest = matched; rest != 0; rest &= rest - 1)
		{
			const Key key = keytable_get(&cells->keys, batch->cells[rowset_first(rest)]);

			key_prefetch(&key);
		}
	}
	if (cells->scores.bits == 64)
		doubtful = count_matches(batch, cells, matched, cells->keys.stride, 64);
	else if (cells->keys.stride == 1)
		doubtful = count_matches(batch, cells, matched, 1, 32);
	else
		doubtful = count_matches(batch, cells, matched, 2, 32);
	batch->hits = matched & ~doubtful;
	return (first_rows(count) & ~matched) | batch_recount(batch, cells, doubtful);
}

RowSet
batch_recount(Batch *batch, Cells *cells, RowSet rows)
{
	for (RowSet rest = rows; rest != 0; rest &= rest - 1)
	{
		const uint32_t i = rowset_first(rest);
		const uint32_t cell = cells_find(cells, &batch->rows[i]);

		if (cell == NO_CELL)
			continue;
		cells_hit(cells, cell, &batch->rows[i]);
		batch->cells[i] = cell;
		batch->hits |= (RowSet) 1 << i;
	}
	return rows & ~batch->hits;
}

RowSet
batch_take_back(Batch *batch, Cells *cells, uint32_t row)
{
	RowSet later = 0;

	for (uint32_t i = 0; i < BATCH_ROWS; i += 16)
		later |= (RowSet) match_16(&batch->buckets[i], batch->buckets[row]) << i;
	later &= first_rows(batch->count) & ~first_rows(row + 1);
	for (RowSet rest = later & batch->hits; rest != 0; rest &= rest - 1)
	{
		const uint32_t i = rowset_first(rest);

		packed_bump(cells->scores.items, batch->cells[i], 0 - batch->rows[i].weight,
					cells->scores.bits);
	}
	batch->hits &= ~later;
	return later;
}
