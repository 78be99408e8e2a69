/*
 * levels.h
 *		Turns an array of counters into a few levels that are cheap to store.
 */
#ifndef SKETCH_LEVELS_H
#define SKETCH_LEVELS_H

#include "core/summary/summary.h"

/* The lowest level holds at least one counter in this many; fewer tell too little. */
#define BASE_LEVEL_SHARE 20

/* The stored form lists the counters above each of this many lowest levels. */
#define LEVEL_LAYERS 2

extern void levels_add_unbiased(Guess *guesses, const Guess *maxima, uint32_t width,
								Arena *scratch);
extern Counters levels_quantize(const uint64_t *uppers, const Guess *guesses, uint32_t width,
								uint64_t budget_bits, uint64_t increment, Arena *arena);
extern Counters counters_flat(Level level, uint32_t width, Arena *arena);

#endif
