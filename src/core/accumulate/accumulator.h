/*
 * accumulator.h
 *		The working state of an aggregate: takes rows and sketches, gives a Summary.
 *
 * Most groups of a GROUP BY are small, and an algorithm takes about a megabyte
 * from its first row.  So an accumulator starts by counting keys exactly, in a
 * hash table that grows with them.  Only when they fill most of the workspace does
 * it hand them to the algorithm.  For example, by default a group of 50 distinct
 * keys takes 3 kB and stays exact, and the algorithm starts at 20,480.
 *
 * Algorithms take rows, not sketches.  When the first sketch is merged in, the
 * rows so far are summarized and become the first part of a union, which then
 * takes all further input.
 */
#ifndef SKETCH_ACCUMULATOR_H
#define SKETCH_ACCUMULATOR_H

#include "core/merge/merger.h"
#include "core/spread/spread.h"
#include "core/accumulate/stream.h"
#include "core/summary/factor.h"

/* At most one of "exact", "stream", "merger" and "spread" holds anything. */
typedef struct Accumulator
{
	Stream *stream;
	uint64_t total; /* of a count sketch */
	Tally exact;	/* keys, or the pairs of a spread sketch */
	Merger *merger;
	Spread *spread;
	TrieBuilder *trie; /* of a prefix sketch, beside "stream" or "merger" */
	Shape shape;
	uint8_t decimals; /* it counts in units of 10^-decimals; see scale.h */
} Accumulator;

/*
 * "scratch" may be reset after each call.  It also holds the Summary that
 * accumulator_finalize() returns, which is good until the accumulator changes.
 */
extern void accumulator_init(Accumulator *accumulator, const Shape *shape, Arena *arena);
extern void accumulator_add_pair(Accumulator *accumulator, Key key, Key other, Arena *scratch);
extern void accumulator_merge(Accumulator *accumulator, const Summary *part, Arena *scratch);
extern void accumulator_merge_scaled(Accumulator *accumulator, const Summary *part, Factor factor,
									 Arena *scratch);
extern Summary accumulator_finalize(Accumulator *accumulator, bool partial, Arena *scratch);
extern Summary summary_resize(const Summary *summary, const Settings *settings, Arena *arena);

extern void accumulator_copy_tally(Accumulator *copy, const Accumulator *original, Arena *arena);

/* Is everything so far in "exact", so that most of the accumulator's memory is yet to come? */
static inline bool
accumulator_is_tally(const Accumulator *accumulator)
{
	return accumulator->stream == NULL && accumulator->merger == NULL &&
		   accumulator->spread == NULL;
}

/* Counts a key of the accumulator's kind.  "weight" is from 1 to COUNT_MAX. */
extern void accumulator_add(Accumulator *accumulator, Key key, uint64_t weight, Arena *scratch);

/* accumulator_add() for the rows that need no call at all.  Returns false for the others. */
static ALWAYS_INLINE bool
accumulator_try_add(Accumulator *accumulator, Key key, uint64_t weight)
{
	const uint64_t total = accumulator->total + weight;

	if (UNLIKELY(accumulator->stream == NULL || total > COUNT_MAX ||
				 !stream_try_add(accumulator->stream, key, weight)))
		return false;
	accumulator->total = total;
	return true;
}

/* accumulator_add() for a key that is being counted exactly already.  Returns false for others. */
static ALWAYS_INLINE bool
accumulator_try_add_known(Accumulator *accumulator, Key key, uint64_t weight)
{
	TallyEntry *const entry = tally_find_hashed(&accumulator->exact, key, tally_hash(key));

	if (UNLIKELY(entry == NULL || accumulator->total + weight > COUNT_MAX))
		return false;
	accumulator->total += weight;
	entry->count += weight;
	return true;
}

/*
 * A run of rows for an accumulator that has a stream.  It holds copies of what changes with each
 * row, which a compiler can keep in registers.  Long keys are not copied, and must stay where they
 * are until the run ends.  Nothing else may use the accumulator meanwhile.
 */
typedef struct RowRun
{
	Stream *stream;
	Row *next;
	uint64_t total;
} RowRun;

static ALWAYS_INLINE RowRun
row_run_begin(const Accumulator *accumulator)
{
	return (RowRun){accumulator->stream, accumulator->stream->next, accumulator->total};
}

/* Returns false, having added nothing, if the total would be out of range. */
static ALWAYS_INLINE bool
row_run_try_add(RowRun *run, Key key, uint64_t weight)
{
	if (UNLIKELY(run->total + weight > COUNT_MAX))
		return false;
	run->total += weight;
	run->next->key = key;
	run->next->weight = weight;
	if (UNLIKELY(++run->next == &run->stream->rows[BATCH_ROWS]))
	{
		run->stream->next = run->next;
		stream_flush(run->stream);
		run->next = run->stream->rows;
	}
	return true;
}

static ALWAYS_INLINE void
row_run_end(const RowRun *run, Accumulator *accumulator, bool may_have_long_keys)
{
	accumulator->total = run->total;
	run->stream->next = run->next;
	if (may_have_long_keys)
		stream_flush(run->stream);
}

#endif
