/*
 * heavykeeper.c
 *		HeavyKeeper: arrays of decaying fingerprints in front of a top-k list.
 *
 * This is Algorithm 1 of the paper, with fingerprint collision detection and
 * selective increment.  Its test "C < n_min" must read "C <= n_min", or no new
 * key could ever reach n_min + 1.
 */
#include "algorithms/heavykeeper.h"

static Cells *
heavykeeper_create(const Geometry *geometry, Arena *arena)
{
	HeavyKeeper *const state = ARENA_ZEROS(arena, HeavyKeeper, 1);

	toplist_init(&state->list, geometry, arena);
	state->depth = geometry->depth;
	state->width =
		(uint32_t) max_u64(geometry->filter_bytes / sizeof(KeeperBucket) / state->depth, 1);
	state->buckets = ARENA_ZEROS(arena, KeeperBucket, (size_t) state->depth * state->width);
	return &state->list.cells;
}

static ALWAYS_INLINE uint64_t
count_row(TopList *list, const Row *row)
{
	const HeavyKeeper *const state = (HeavyKeeper *) list;
	const uint16_t fingerprint = (uint16_t) row->hash;
	uint64_t size = 0;
	bool collided = false;

	for (uint32_t array = 0; array < state->depth; array++)
	{
		KeeperBucket *const bucket = heavykeeper_bucket(state, array, row->hash);
		uint64_t count = bucket->count;

		if (count > 0 && bucket->fingerprint != fingerprint)
		{
			uint64_t attacks = row->weight;
			const uint64_t left = decay_attack(&list->decay, count, &attacks);

			/* A mask, because whether the holder survives is a matter of chance. */
			const uint64_t won = 0 - (uint64_t) (left == 0);

			*bucket = (KeeperBucket){
				.fingerprint = (uint16_t) ((bucket->fingerprint & ~won) | (fingerprint & won)),
				.count = (uint16_t) (left | (min_u64(attacks, UINT16_MAX) & won))};
			size = max_u64(size, attacks & won);
			continue;
		}
		if (toplist_passes(list, row, count))
		{
			/*
			 * A key that had grown past the list's weakest would be listed, so
			 * this count is another key's.  Selective increment leaves it alone,
			 * and collision detection does not list the key on the strength of it.
			 */
			collided = true;
			continue;
		}
		count += row->weight;
		*bucket = (KeeperBucket){fingerprint, (uint16_t) min_u64(count, UINT16_MAX)};
		size = max_u64(size, count);
	}
	return collided ? 0 : size;
}

static void
forget_key(TopList *list, const Row *row)
{
	const HeavyKeeper *const state = (HeavyKeeper *) list;

	for (uint32_t array = 0; array < state->depth; array++)
	{
		KeeperBucket *const bucket = heavykeeper_bucket(state, array, row->hash);

		if (bucket->fingerprint == (uint16_t) row->hash)
			bucket->count = 0;
	}
}

static void
heavykeeper_insert(Cells *cells, const Row *rows, uint32_t count)
{
	HeavyKeeper *const state = (HeavyKeeper *) cells;

	for (uint32_t array = 0; array < state->depth; array++)
	{
		for (uint32_t i = 0; i < count; i++)
			__builtin_prefetch(heavykeeper_bucket(state, array, rows[i].hash));
	}
	toplist_insert(&state->list, rows, count, count_row, forget_key);
}

const Algorithm heavykeeper_algorithm = {
	.name = "heavykeeper",
	.has_counters = true,
	.has_decay = true,
	.has_depth = true,
	.has_filter = true,
	.create = heavykeeper_create,
	.insert = heavykeeper_insert,
};
