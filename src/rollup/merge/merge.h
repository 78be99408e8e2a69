/*
 * merge.h
 *		Adding rows to the entries of all tiers at once.
 *
 * A row belongs to one entry of each tier: a minute, an hour and a day, say.  Making the hour from
 * its minutes would lose accuracy at each step, so every tier takes the rows themselves.
 *
 * The entries of the base tiers come in their order, so one entry of each tier is open at a time.
 * Each is written once, when the first that lies outside it comes.  A caller goes through
 *
 *		merge_begin(), then merge_enter(), merge_change() and merge_add_delta() for each entry,
 *		merge_end(), upkeep_finish_tiers()
 */
#ifndef SKETCH_ROLLUP_MERGE_H
#define SKETCH_ROLLUP_MERGE_H

#include "rollup/merge/refresh_context.h"

#pragma GCC visibility push(hidden)

typedef struct Merge Merge;

/* With "fills", deltas bring values for just those measures, to rows that are counted already. */
extern Merge *merge_begin(RefreshContext *refresh, const bool *fills);

/* Turns to an entry of its base tier, and returns what the store has of it. */
extern const Stored *merge_enter(Merge *merge, int tier, const EntryKey *key);

/*
 * Gives the entry its new contributions and health flags.  With "replaces" the deltas that follow
 * are all its rows, and the coarser entries are listed as stale.  Returns by how much the
 * contributions changed.
 */
extern Contributions merge_change(Merge *merge, const Contributions *contributions,
								  int health_flags, bool replaces);

/* Adds the rows of a delta to the entry's measures.  merge_change() has counted them. */
extern void merge_add_delta(Merge *merge, const Delta *delta);

extern void merge_end(Merge *merge);

#pragma GCC visibility pop

#endif
