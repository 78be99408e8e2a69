/*
 * spread.h
 *		Distinct other values per key, such that a pair never counts twice.
 *
 * A union of sketches is a union of sets, so repeated pairs and overlapping parts
 * do not raise a count.  Only the bounds on what was lost are added up.
 */
#ifndef SKETCH_SPREAD_H
#define SKETCH_SPREAD_H

#include "core/spread/spread_counts.h"
#include "core/spread/spread_prune.h"

/* "settings" are the sketch's so far.  When they grow, call spread_set_limits(). */
extern Spread *spread_create(const Settings *settings, Arena *arena);
extern void spread_add(Spread *spread, Key key, uint64_t other_hash, const Settings *settings);
extern void spread_add_joined(Spread *spread, Key pair, const Settings *settings);

/* The steps of adding a row, which are also those of merging a part. */
extern KeySet *spread_enter(Spread *spread, Key key, uint64_t fingerprint);
extern void spread_sample_key(Spread *spread, uint64_t hash, const Coupons *coupons,
							  const Novelty *novelty, const Settings *settings);
extern void spread_sample_pair(Spread *spread, uint64_t hash, uint64_t tag,
							   const Settings *settings);
extern void spread_list_other(Spread *spread, uint64_t hash);
extern void spread_stop_listing(Spread *spread);

/* Adds the rows that wait in the batch. */
extern void spread_flush(Spread *spread, const Settings *settings);

/* spread_add() for the rows that need no call at all.  Returns false for the others. */
static ALWAYS_INLINE bool
spread_try_add(Spread *spread, Key key, Key other, uint64_t seed)
{
	PairBatch *const batch = &spread->batch;
	const uint32_t count = batch->count;

	if (UNLIKELY(count == PAIR_BATCH_ROWS - 1 || key_is_far(key) || key_is_far(other)))
		return false;
	batch->keys[count] = key;
	batch->others[count] = key_hash_short(other, seed);
	batch->count = count + 1;
	return true;
}

#endif
