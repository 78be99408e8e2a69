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

/* The pruned keys whose fingerprints fall on one place. */
typedef struct DroppedCell
{
	uint16_t filter; /* a bit for each value of a fingerprint's lowest 4 bits */
	uint16_t most;	 /* the loss_code() of what any of them had beyond "unseen" */
} DroppedCell;

/* A sample holds all that is below its threshold, which is a code: see spread_code(). */
typedef struct Spread
{
	PairBatch batch;
	Arena *arena;
	SetTable names; /* and marks */
	bool has_marks;
	bool has_thinned; /* a part with thinned sets was merged */
	bool has_parts;	  /* a part that is not exact was merged */

	/*
	 * A key that is not in "names" has at most "unseen" values, from the parts that
	 * lacked it, and on top of that what "dropped" says if it was pruned here.
	 */
	uint64_t unseen;
	DroppedCell *dropped; /* NULL if no key was pruned */
	uint32_t dropped_cells;
	uint16_t most_dropped; /* the largest code in any cell */

	uint32_t salt; /* of the first pruning, which all later ones keep */

	WordSet parts; /* digests of the merged parts that have losses */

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

static ALWAYS_INLINE DroppedCell *
spread_dropped_cell(const Spread *spread, uint64_t fingerprint)
{
	return &spread->dropped[hash_position(fingerprint << (64 - FINGERPRINT_BITS),
										  spread->dropped_cells)];
}

/* The most values that a key which is not in the table can have had so far. */
static ALWAYS_INLINE uint64_t
spread_absent_most(const Spread *spread, uint64_t fingerprint)
{
	if (spread->dropped == NULL)
		return spread->unseen;

	const DroppedCell cell = *spread_dropped_cell(spread, fingerprint);

	return spread->unseen + loss_value(cell.most * (cell.filter >> fingerprint % 16 & 1));
}

#endif
