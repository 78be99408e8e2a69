/*
 * histogram.h
 *		An array of counters grouped by value, from which levels.c makes levels.
 */
#ifndef SKETCH_HISTOGRAM_H
#define SKETCH_HISTOGRAM_H

#include "base/guess.h"
#include "base/sort.h"
#include "core/summary/tally.h"

/* The counters that have one value. */
typedef struct Value
{
	TallyEntry entry; /* its count is their number */
	uint32_t run;
	Guess guess_sum;
	Guess last_guess;
} Value;

/* Counters of neighbouring values.  "end" is the number in this run and those below. */
typedef struct Run
{
	uint64_t lowest;
	uint64_t highest;
	uint32_t population;
	uint32_t end;
} Run;

/* An array of counters by value.  There are usually few values, so only those are sorted. */
typedef struct Histogram
{
	Tally values;
	uint32_t *value_of; /* for each counter, the number of its Value */
	Ranked *order;		/* the values, rising, with their numbers */
	Run *runs;
	uint32_t run_count;
} Histogram;

extern Histogram histogram_create(const uint64_t *counters, const Guess *guesses, uint32_t width,
								  uint32_t lowest_run, Arena *scratch);
extern void histogram_assign_runs(Histogram *histogram);
extern void histogram_free(Histogram *histogram);

static inline uint32_t
histogram_run_of(const Histogram *histogram, uint32_t counter)
{
	return ((const Value *) tally_at(&histogram->values, histogram->value_of[counter]))->run;
}

#endif
