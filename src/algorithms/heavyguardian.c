/*
 * heavyguardian.c
 *		HeavyGuardian: a newcomer wears down the weakest guardian of its bucket.
 *
 * The heavy part is the paper's: fingerprints and counts of 16 bits.  The top
 * list stands for its array of the heavy hitters' names, and the count-min array for its
 * light part.
 */
#include "algorithms/heavyguardian.h"

static Cells *
heavyguardian_create(const Geometry *geometry, Arena *arena)
{
	HeavyGuardian *const state = ARENA_ZEROS(arena, HeavyGuardian, 1);

	toplist_init(&state->list, geometry, arena);
	state->width = (uint32_t) max_u64(geometry->filter_bytes / sizeof(GuardianBucket), 1);
	state->buckets = ARENA_ZEROS(arena, GuardianBucket, state->width);
	return &state->list.cells;
}

static inline GuardianBucket *
bucket_of(const TopList *list, const Row *row)
{
	const HeavyGuardian *const state = (const HeavyGuardian *) list;

	return &state->buckets[hash_position(row->hash, state->width)];
}

/* The first place of smallest count. */
static inline uint32_t
weakest_guardian(const GuardianBucket *bucket)
{
	uint16_t least = UINT16_MAX;

	for (uint32_t i = 0; i < GUARDIANS; i++)
		least = bucket->counts[i] < least ? bucket->counts[i] : least;
	return (uint32_t) __builtin_ctz(match_8(bucket->counts, least));
}

static ALWAYS_INLINE uint64_t
count_row(TopList *list, const Row *row)
{
	GuardianBucket *const bucket = bucket_of(list, row);
	const uint32_t matches = match_8(bucket->fingerprints, fingerprint_of(row));
	const uint32_t place =
		matches != 0 ? (uint32_t) __builtin_ctz(matches) : weakest_guardian(bucket);
	uint64_t count = row->weight;

	if (matches != 0)
		count += bucket->counts[place];
	else if (bucket->counts[place] > 0)
	{
		/* Case 3 of the paper: the bucket is full of other keys. */
		bucket->counts[place] =
			(uint16_t) decay_attack(&list->decay, bucket->counts[place], &count);
		if (bucket->counts[place] > 0)
			return 0;
	}
	bucket->fingerprints[place] = fingerprint_of(row);
	bucket->counts[place] = (uint16_t) min_u64(count, UINT16_MAX);
	return count;
}

static void
forget_key(TopList *list, const Row *row)
{
	GuardianBucket *const bucket = bucket_of(list, row);
	const uint32_t matches = match_8(bucket->fingerprints, fingerprint_of(row));

	if (matches == 0)
		return;
	bucket->fingerprints[__builtin_ctz(matches)] = 0;
	bucket->counts[__builtin_ctz(matches)] = 0;
}

static void
heavyguardian_insert(Cells *cells, const Row *rows, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		__builtin_prefetch(bucket_of((TopList *) cells, &rows[i]));
	toplist_insert((TopList *) cells, rows, count, count_row, forget_key);
}

const Algorithm heavyguardian_algorithm = {
	.name = "heavyguardian",
	.has_counters = true,
	.has_decay = true,
	.has_filter = true,
	.create = heavyguardian_create,
	.insert = heavyguardian_insert,
};
