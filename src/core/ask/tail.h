/*
 * tail.h
 *		Estimates of how many keys without a name have each frequency.
 *
 * The key sample gives one such estimate and the counters another.  distribution.c
 * combines the two.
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
	uint32_t size; /* 0 if there is no estimate */
	TailPoint *points;
	double keys;	 /* their sum */
	double variance; /* of "keys", relative to its square */
	double evidence; /* the sampled keys that would tell as much about the shape */
} Tail;

extern Tail tail_from_counters(const Summary *summary, const uint64_t *name_hashes, Arena *arena);

#endif
