/*
 * upkeep.h
 *		Making entries anew: from finer ones, from the source, and from their own segments.
 */
#ifndef SKETCH_ROLLUP_UPKEEP_H
#define SKETCH_ROLLUP_UPKEEP_H

#include "rollup/merge/refresh_context.h"

#pragma GCC visibility push(hidden)

/* Makes an entry from the entries within it that the store has as tier number "finer". */
extern void upkeep_derive(RefreshContext *refresh, int tier, const EntryKey *key, int finer);

/* Whether an entry of these rows should be rebuilt only to make its sketches more exact. */
extern bool upkeep_can_refine(const RefreshContext *refresh, int tier, const EntryKey *key,
							  const Contributions *contributions);

/* Works off the lists "stale" and "inexact". */
extern void upkeep_finish_tiers(RefreshContext *refresh);

/* Gives entries that have gone quiet one segment, of their templates' size. */
extern void upkeep_finalize(RefreshContext *refresh);

#pragma GCC visibility pop

#endif
