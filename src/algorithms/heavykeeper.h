/*
 * heavykeeper.h
 *		The state of HeavyKeeper, open to the test that follows the paper's cases.
 */
#ifndef SKETCH_HEAVYKEEPER_H
#define SKETCH_HEAVYKEEPER_H

#include "algorithms/toplist.h"

typedef struct KeeperBucket
{
	uint16_t fingerprint;
	uint16_t count; /* stops at its maximum */
} KeeperBucket;

typedef struct HeavyKeeper
{
	TopList list;
	KeeperBucket *buckets; /* "depth" arrays of "width" */
	uint32_t depth;
	uint32_t width;
} HeavyKeeper;

/* Each array has its own hash function: the key's hash times another odd number. */
static inline KeeperBucket *
heavykeeper_bucket(const HeavyKeeper *state, uint32_t array, uint64_t hash)
{
	const uint64_t mixed = hash * (UINT64_C(0x9E3779B97F4A7C16) * (array + 1) + 1);

	return &state->buckets[(size_t) array * state->width + hash_position(mixed, state->width)];
}

#endif
