/*
 * spread_state.h
 *		The working state of a spread sketch, for the files that keep it.
 */
#ifndef SKETCH_SPREAD_STATE_H
#define SKETCH_SPREAD_STATE_H

#include "core/spread/image.h"
#include "core/spread/set_table.h"
#include "core/spread/word_set.h"

#define PAIR_BATCH_ROWS 64
#define PAIR_BATCH_FAR_BYTES 2048

/* Rows that have come and are yet to be added. */
typedef struct PairBatch
{
	uint32_t count;
	uint32_t far_size;
	Key keys[PAIR_BATCH_ROWS];
	uint64_t others[PAIR_BATCH_ROWS];  /* the hashes of the other values */
	uint8_t far[PAIR_BATCH_FAR_BYTES]; /* the bytes of the long keys */
} PairBatch;

/* A sample holds all that is below its threshold, which is a code: see spread_code(). */
typedef struct Spread
{
	PairBatch batch;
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
} Spread;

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
