/*
 * dhs.c
 *		DHS, the dynamic hierarchical sketch: 128-bit buckets whose cells grow.
 *
 * The buckets follow section 3.2 of the paper.  They hold no keys and stop at
 * 65,535, so a top list on top of them names the keys and counts on.
 */
#include "algorithms/dhs.h"

#define MAX_CELLS (DHS_BUCKET_BYTES / 2)
#define TOP_LEVEL (DHS_LEVELS - 1)

/* The ways to make room, in the order tried: so many cells become so many wider ones. */
typedef struct Exchange
{
	uint8_t from_level;
	uint8_t from_cells;
	uint8_t to_level;
	uint8_t to_cells;
} Exchange;

static const Exchange exchanges[] = {{0, 3, 1, 2}, {0, 2, 2, 1}, {1, 4, 2, 3}};

static Cells *
dhs_create(const Geometry *geometry, Arena *arena)
{
	Dhs *const state = ARENA_ZEROS(arena, Dhs, 1);

	toplist_init(&state->list, geometry, arena);
	state->width = (uint32_t) max_u64(geometry->filter_bytes / sizeof(DhsBucket), 1);
	state->buckets = ARENA_ZEROS(arena, DhsBucket, state->width);
	for (uint32_t i = 0; i < state->width; i++)
		state->buckets[i].cells[0] = MAX_CELLS;
	return &state->list.cells;
}

/* The first cell of smallest count in a level that has cells. */
static ALWAYS_INLINE uint32_t
smallest_cell(const DhsBucket *bucket, uint32_t level)
{
	uint32_t best = UINT32_MAX;

	for (uint32_t i = 0; i < bucket->cells[level]; i++)
		best = (uint32_t) min_u64(best, dhs_get(bucket, level, i).count * MAX_CELLS + i);
	return best % MAX_CELLS;
}

/* Gives up the smallest cells of one level for empty cells of a higher one. */
static void
exchange_cells(DhsBucket *bucket, const Exchange *exchange)
{
	DhsBucket result = *bucket;
	bool dropped[MAX_CELLS] = {false};

	for (uint32_t n = 0; n < exchange->from_cells; n++)
	{
		uint32_t best = UINT32_MAX;

		for (uint32_t i = 0; i < bucket->cells[exchange->from_level]; i++)
		{
			const uint32_t count = dhs_get(bucket, exchange->from_level, i).count;

			if (!dropped[i])
				best = (uint32_t) min_u64(best, count * MAX_CELLS + i);
		}
		dropped[best % MAX_CELLS] = true;
	}

	memset(result.bytes, 0, sizeof(result.bytes));
	result.cells[exchange->from_level] -= exchange->from_cells;
	result.cells[exchange->to_level] += exchange->to_cells;
	for (uint32_t level = 0; level < DHS_LEVELS; level++)
	{
		uint32_t next = 0;

		for (uint32_t i = 0; i < bucket->cells[level]; i++)
		{
			if (level != exchange->from_level || !dropped[i])
				dhs_put(&result, level, next++, dhs_get(bucket, level, i));
		}
	}
	*bucket = result;
}

/* Makes sure that "level" has an empty cell, if the lower ones can pay for it. */
static bool
make_room(DhsBucket *bucket, uint32_t level)
{
	if (bucket->cells[level] > 0 && dhs_get(bucket, level, smallest_cell(bucket, level)).count == 0)
		return true;
	for (size_t i = 0; i < sizeof(exchanges) / sizeof(exchanges[0]); i++)
	{
		const Exchange *const exchange = &exchanges[i];

		if (exchange->to_level == level &&
			bucket->cells[exchange->from_level] >= exchange->from_cells)
		{
			exchange_cells(bucket, exchange);
			return true;
		}
	}
	return false;
}

/*
 * Case 2, LevelUp: the key's count has outgrown its cell.  Returns the count
 * that the bucket then holds for it.
 */
static NEVER_INLINE uint64_t
level_up(DhsBucket *bucket, uint32_t level, uint32_t index, uint64_t count, uint64_t hash,
		 Decay *decay)
{
	for (; count > dhs_field_max(level) && level < TOP_LEVEL; level++)
	{
		dhs_put(bucket, level, index, (DhsCell){0, 0});
		if (!make_room(bucket, level + 1))
		{
			if (bucket->cells[level + 1] == 0)
				break;

			const uint32_t rival_index = smallest_cell(bucket, level + 1);
			DhsCell rival = dhs_get(bucket, level + 1, rival_index);
			uint64_t attacks = count - dhs_field_max(level);

			rival.count = (uint32_t) decay_attack(decay, rival.count, &attacks);
			dhs_put(bucket, level + 1, rival_index, rival);
			if (rival.count > dhs_field_max(level))
				break;
		}
		index = smallest_cell(bucket, level + 1);
	}
	count = min_u64(count, dhs_field_max(level));
	dhs_put(bucket, level, index, (DhsCell){dhs_fingerprint(hash, level), (uint32_t) count});
	return count;
}

static ALWAYS_INLINE uint64_t
set_count(DhsBucket *bucket, uint32_t level, uint32_t index, uint64_t count, uint64_t hash,
		  Decay *decay)
{
	if (UNLIKELY(count > dhs_field_max(level)))
		return level_up(bucket, level, index, count, hash, decay);
	dhs_put(bucket, level, index, (DhsCell){dhs_fingerprint(hash, level), (uint32_t) count});
	return count;
}

/* Looks for the longest fingerprint that matches. */
static ALWAYS_INLINE bool
find_cell(const DhsBucket *bucket, uint64_t hash, uint32_t *level, uint32_t *index)
{
#pragma GCC unroll 3
	for (uint32_t step = 0; step < DHS_LEVELS; step++)
	{
		*level = TOP_LEVEL - step;
		for (*index = 0; *index < bucket->cells[*level]; ++*index)
		{
			const DhsCell cell = dhs_get(bucket, *level, *index);

			if (cell.fingerprint == dhs_fingerprint(hash, *level) && cell.count > 0)
				return true;
		}
	}
	return false;
}

/* Counts a row in its bucket, and returns what the bucket then holds for the key. */
static ALWAYS_INLINE uint64_t
count_in_bucket(DhsBucket *bucket, const Row *row, Decay *decay)
{
	uint32_t level;
	uint32_t found;

	/* Cases 1 and 2: the key has a cell. */
	if (find_cell(bucket, row->hash, &level, &found))
		return set_count(bucket, level, found, dhs_get(bucket, level, found).count + row->weight,
						 row->hash, decay);
	if (bucket->cells[0] == 0)
		return 0;

	/* Cases 3 and 4: an empty cell of the lowest level, or the smallest once it has decayed. */
	const uint32_t index = smallest_cell(bucket, 0);
	DhsCell rival = dhs_get(bucket, 0, index);
	uint64_t attacks = row->weight;

	if (rival.count > 0)
		rival.count = (uint32_t) decay_attack(decay, rival.count, &attacks);
	if (rival.count == 0)
		return set_count(bucket, 0, index, attacks, row->hash, decay);
	dhs_put(bucket, 0, index, rival);
	return 0;
}

static inline DhsBucket *
bucket_of(const TopList *list, const Row *row)
{
	const Dhs *const state = (const Dhs *) list;

	return &state->buckets[hash_position(row->hash, state->width)];
}

static ALWAYS_INLINE uint64_t
count_row(TopList *list, const Row *row)
{
	return count_in_bucket(bucket_of(list, row), row, &list->decay);
}

static void
forget_key(TopList *list, const Row *row)
{
	DhsBucket *const bucket = bucket_of(list, row);
	uint32_t level;
	uint32_t index;

	if (find_cell(bucket, row->hash, &level, &index))
		dhs_put(bucket, level, index, (DhsCell){0, 0});
}

static void
dhs_insert(Cells *cells, const Row *rows, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		__builtin_prefetch(bucket_of((TopList *) cells, &rows[i]));
	toplist_insert((TopList *) cells, rows, count, count_row, forget_key);
}

const Algorithm dhs_algorithm = {
	.name = "dhs",
	.has_counters = true,
	.has_decay = true,
	.has_filter = true,
	.create = dhs_create,
	.insert = dhs_insert,
};
