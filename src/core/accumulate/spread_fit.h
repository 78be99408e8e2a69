/*
 * spread_fit.h
 *		Finalizes a spread sketch within its bytes.
 */
#ifndef SKETCH_SPREAD_FIT_H
#define SKETCH_SPREAD_FIT_H

#include "core/spread/spread.h"

/*
 * Completes a summary that has its shape and "partial" set, from the working
 * state, or if that is NULL from the pairs.
 */
extern void spread_fit_state(Summary *summary, Spread *spread, const Tally *pairs, Arena *arena);

/* Shrinks a summary that is not exact until it fits its bytes, if it does not. */
extern void spread_fit(Summary *summary, Arena *arena);

/* A working state that holds the pairs, which are as pair_join() makes them. */
extern Spread *spread_of_pairs(const Tally *pairs, const Settings *settings, Arena *arena);

#endif
