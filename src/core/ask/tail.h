/*
 * tail.h
 *		Estimates of how many keys without a name have each frequency.
 *
 * There are two witnesses, the sample and the counters; distribution.c weighs
 * them against each other.
 */
#ifndef SKETCH_TAIL_H
#define SKETCH_TAIL_H

#include "core/summary/summary.h"

typedef struct TailPoint
{
	uint64_t frequency;
	double keys;
} TailPoint;

typedef struct Tail
{
	uint32_t size; /* 0 if the witness knows nothing */
	TailPoint *points;
	double keys;	 /* their sum */
	double variance; /* of "keys", relative to its square */
	double evidence; /* the sampled keys that would tell as much about the shape */
} Tail;

extern Tail tail_from_counters(const Summary *summary, const uint64_t *name_hashes, Arena *arena);

#endif
