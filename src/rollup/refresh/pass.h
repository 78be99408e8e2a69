/*
 * pass.h
 *		One pass over a rollup's store, by a refresh or by a change to its definition.
 *
 * A pass has one snapshot, in which the source equals the store plus the queue.  Each of its steps
 * writes an entry at most once, and sees what the steps before have written.
 */
#ifndef SKETCH_ROLLUP_PASS_H
#define SKETCH_ROLLUP_PASS_H

#include "rollup/history/books.h"
#include "rollup/storage/state.h"

#pragma GCC visibility push(hidden)

typedef struct Pass
{
	RollupJob job;
	const Rollup *rollup;
	const Layout *layout;
	MemoryContext memory;
	RollupState state; /* as it will be stored */
	Survey survey;	   /* with the tables, the tenures and the floors */
	StoreWriter *writer;
	int64 open_since[ROLLUP_MAX_TIERS]; /* the start of the bucket that the clock is in */

	/* Keys, in their order, of entries to make from finer ones, and to make from the source. */
	List *stale[ROLLUP_MAX_TIERS];
	List *inexact[ROLLUP_MAX_TIERS];
} Pass;

/* pass.c */

/* Begins the job, and fails if the snapshot is older than another refresh. */
extern Pass *pass_begin(const Rollup *rollup, Snapshot snapshot);

/* Applies each tier's retention, and sets the floors. */
extern void pass_expire(Pass *pass, bool has_new_tiers);

/* Stores the tenures and the state, and ends the job.  The pass is freed. */
extern void pass_end(Pass *pass);

/* Puts one part in the place of an entry's parts, or none if it has no rows. */
extern void pass_replace(Pass *pass, int tier, const EntryKey *key, const Stored *stored,
						 Part *part);

extern void pass_list(Pass *pass, List **list, const EntryKey *key);

/* upkeep.c */

/* Makes an entry from the entries within it that the store has as tier number "finer". */
extern void upkeep_derive(Pass *pass, int tier, const EntryKey *key, int finer);

/* Whether an entry of that many rows should be rebuilt only to make its sketches more exact. */
extern bool upkeep_can_refine(const Pass *pass, int tier, const EntryKey *key,
							  const Shares *shares);

/* Works off the lists "stale" and "inexact". */
extern void upkeep_finish_tiers(Pass *pass);

/* Gives entries that have gone quiet one part, of their templates' size. */
extern void upkeep_finalize(Pass *pass);

/* refresh.c */

/* The times that a user means by "since" and "until". */
extern Period refresh_period(const Rollup *rollup, TimestampTz since, TimestampTz until);

/* apply.c */

/* Surveys the rollup, and applies what it finds to all tiers. */
extern void apply_changes(Pass *pass);

/* refill.c */

/* Gives the rows that format 1 counted their shares. */
extern void refill_shares(const Rollup *rollup);

#pragma GCC visibility pop

#endif
