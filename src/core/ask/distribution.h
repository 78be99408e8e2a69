/*
 * distribution.h
 *		How many keys have each frequency, and what follows from that.
 */
#ifndef SKETCH_DISTRIBUTION_H
#define SKETCH_DISTRIBUTION_H

#include "core/summary/summary.h"

typedef struct Bin
{
	uint64_t frequency;
	uint64_t keys;
} Bin;

/* Frequencies rise, and frequency times keys adds up to the total exactly. */
typedef struct Distribution
{
	uint64_t total;
	uint32_t size;
	Bin *bins;
} Distribution;

/* Fails if the sketch has no sample and its counters can no longer tell. */
extern Distribution distribution_estimate(const Summary *summary, Arena *arena);
extern uint64_t distribution_cardinality(const Distribution *distribution);
extern double distribution_entropy(const Distribution *distribution);
extern void fail_without_sample(void) __attribute__((noreturn));

#endif
