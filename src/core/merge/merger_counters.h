/*
 * merger_counters.h
 *		The sum of the parts' counters in a union.
 */
#ifndef SKETCH_MERGER_COUNTERS_H
#define SKETCH_MERGER_COUNTERS_H

#include "core/merge/merger_state.h"

/* The means of one part's counters. */
typedef struct CounterMeans
{
	Guess exposure;
	Guess guess;
} CounterMeans;

extern Counters merger_add_counters(Merger *merger, const Counters *part, CounterMeans *means,
									Arena *scratch);

#endif
