/*
 * overlap.h
 *		How many distinct keys two periods share, and how many each has alone.
 */
#ifndef SKETCH_OVERLAP_H
#define SKETCH_OVERLAP_H

#include "core/summary/summary.h"

typedef struct Overlap
{
	uint64_t only_old;
	uint64_t in_both;
	uint64_t only_new;
	bool is_rough; /* the standard error may exceed a tenth of the keys of one side */
} Overlap;

/* Fails if the seeds differ, or if a side has keys without a name and no sample. */
extern Overlap overlap_estimate(const Summary *old, const Summary *new, Arena *arena);

#endif
