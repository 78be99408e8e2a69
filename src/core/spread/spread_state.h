/*
 * spread_state.h
 *		The working state of a spread sketch, for the files that keep it.
 */
#ifndef SKETCH_SPREAD_STATE_H
#define SKETCH_SPREAD_STATE_H

#include "core/spread/set_table.h"
#include "core/spread/spread.h"
#include "core/spread/word_set.h"

/* A sample holds all that is below its threshold, which is a code: see spread_code(). */
struct Spread
{
	PairBatch batch; /* first, for spread_try_add() */
	Arena *arena;
	SetTable names;
	bool has_lossy_part; /* a part that had keys without names was merged */
	uint8_t *dropped;	 /* a bit set for each key pruned here; NULL if none was */
	uint32_t dropped_bits;

	SetTable keys; /* by the codes of the keys' sample hashes */
	uint32_t key_threshold;

	WordSet pairs; /* each a code, above the tag of its key */
	uint32_t pair_threshold;

	WordSet others; /* their sample hashes */
	bool others_are_listed;
};

/* Adds the rows of the batch. */
extern void spread_flush(Spread *spread, const Settings *settings);

/* Each makes room in a table that is full. */
extern void spread_prune_names(Spread *spread, const Settings *settings);
extern void spread_prune_keys(Spread *spread, const Settings *settings);

/* The threshold that leaves at most "wanted" pairs in the sample. */
extern uint32_t spread_pair_threshold(const Spread *spread, uint32_t wanted, Arena *scratch);

static inline uint32_t
sampled_code(const KeySet *set)
{
	return load_le32(set->key.bytes);
}

static inline uint64_t
pair_word(uint32_t code, uint64_t tag)
{
	return (uint64_t) code << PAIR_TAG_BITS | tag;
}

#endif
