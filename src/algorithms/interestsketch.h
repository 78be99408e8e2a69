/*
 * interestsketch.h
 *		The state of InterestSketch, open to the test that follows the paper's examples.
 */
#ifndef SKETCH_INTERESTSKETCH_H
#define SKETCH_INTERESTSKETCH_H

#include "algorithms/algorithm.h"
#include "algorithms/random.h"

typedef struct InterestSketch
{
	Cells cells;
	uint64_t *failures; /* for each bucket, the failed replacements since the last one */
	Random random;
} InterestSketch;

#endif
