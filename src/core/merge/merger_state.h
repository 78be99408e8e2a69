/*
 * merger_state.h
 *		The inside of a Merger, for merger.c and merger_estimate.c.
 */
#ifndef SKETCH_MERGER_STATE_H
#define SKETCH_MERGER_STATE_H

#include "core/merge/merger.h"

typedef struct MergedName
{
	TallyEntry entry; /* its count is the sum of the lower bounds */
	uint64_t hash;
	int64_t upper_excess;
	Guess guess_excess; /* likewise for the estimate, but net of entry.count */
	uint64_t believed;	/* what the parts that named it estimated beyond that count */
} MergedName;

struct Merger
{
	Arena *arena;
	Tally names;
	uint64_t stored_parts; /* those that were not partial */
	bool exact;			   /* the names are the whole stream, and nothing below is in use */

	/* The sum at a counter is "base" plus its entry in "sums". */
	uint32_t width; /* 0 until a part has counters */
	CounterModel model;
	Level base;
	Level *sums;

	Ledger spill; /* of width 0 until names are dropped */
	Guess spill_noise;
	Sampler sampler;
};

static inline Level
sum_at(const Merger *merger, uint64_t hash)
{
	if (merger->width == 0)
		return merger->base;

	const Level sum = merger->sums[hash_position(hash, merger->width)];

	return (Level){merger->base.upper + sum.upper, guess_add(merger->base.guess, sum.guess)};
}

/* One more part on a stored sketch, as from hc_add or ||, rather than many at once. */
static inline bool
merger_is_incremental(const Merger *merger)
{
	return merger->stored_parts == 2;
}

/* What is needed to estimate any name; good until the merger changes. */
typedef struct Estimator
{
	const Merger *merger;
	Guess noise;
	uint32_t *owners; /* by counter, the number of the name with the best claim to it, plus one */
} Estimator;

extern Estimator estimator_prepare(const Merger *merger, Arena *scratch);
extern Count estimator_count(const Estimator *estimator, const MergedName *name);

#endif
