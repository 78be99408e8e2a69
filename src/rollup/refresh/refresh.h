/*
 * refresh.h
 *		Refreshing a rollup, and bringing its store into line with a changed definition.
 *
 * But for the first three, these take a rollup of format 2 that the caller has locked or has just
 * made, and begin a job of their own.
 */
#ifndef SKETCH_ROLLUP_REFRESH_H
#define SKETCH_ROLLUP_REFRESH_H

#include "storage/lockdefs.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * Keeps other refreshes out, locks the source and its partitions in that mode, and returns the
 * rollup as it is then.  It never waits for one of these locks while it holds another.
 */
extern Rollup *refresh_lock(const Rollup *rollup, LOCKMODE source_mode);

/* Moves a locked rollup to format 2 if it is not there yet; an error under the catalog of 1.0.0. */
extern Rollup *refresh_upgrade(Rollup *rollup);

/* The same for a rollup of format 1, if that can be done without a long wait.  It never fails. */
extern void refresh_try_upgrade(Rollup *rollup);

/* The first refresh, of a rollup made in this transaction.  It may be of format 1. */
extern void refresh_new(const Rollup *rollup, bool backfill);

/* An ordinary refresh, which also works without a source or its triggers. */
extern void refresh_drain(const Rollup *rollup);

/* The same, after the rollup was pointed at a source or at none.  It notes the source's name. */
extern void refresh_repointed(const Rollup *rollup);

/* The same, which also settles every doubt as the rollup's on_reload says. */
extern void refresh_settle(const Rollup *rollup);

/*
 * These follow DDL.  The caller has shut out writers and called refresh_drain() before that DDL,
 * so the queue is empty.
 *
 * refill_measures() is for a raised layout.  It fills the measures marked in "is_new", whose
 * columns are NULL, from the rows that remain.  refill_templates() resizes the stored sketches.
 * refill_tiers() drops, renumbers and fills tiers.
 */
extern void refill_measures(const Rollup *rollup, const bool *is_new);
extern void refill_templates(const Rollup *rollup);
extern void refill_tiers(const Rollup *rollup, const Tiers *before);

#pragma GCC visibility pop

#endif
