/*
 * spread_prune.h
 *		Keeps the working state of a spread sketch within its memory.
 */
#ifndef SKETCH_SPREAD_PRUNE_H
#define SKETCH_SPREAD_PRUNE_H

#include "core/spread/spread_state.h"

extern void spread_set_limits(Spread *spread, const Settings *settings);

/* Each makes room in a table that is full.  "salt" is for spread_tie(). */
extern void spread_prune_names(Spread *spread, uint32_t salt, const Settings *settings);
extern void spread_prune_keys(Spread *spread, const Settings *settings);

/* The threshold that leaves at most "wanted" pairs in the sample. */
extern uint32_t spread_pair_threshold(const Spread *spread, uint32_t wanted, Arena *scratch);

#endif
