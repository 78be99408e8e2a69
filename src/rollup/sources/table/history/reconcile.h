/*
 * reconcile.h
 *		Deciding what becomes of an entry of its base tier.
 */
#ifndef SKETCH_ROLLUP_RECONCILE_H
#define SKETCH_ROLLUP_RECONCILE_H

#include "rollup/sources/table/history/entry_changes.h"

#pragma GCC visibility push(hidden)

typedef struct Reconciled
{
	bool rebuilds; /* the deltas that are taken replace the entry, and do not add to it */
	Contributions contributions; /* of the entry after that */
	int health_flags;
	int64 unapplied; /* changes that had to be given up on */
	int64 lost;		 /* rows that vanished with no trigger firing */
	int64 discarded; /* rows of history, by a rebuild that the user asked for */
} Reconciled;

/* Decides what becomes of an entry, and marks the headers that are to be taken. */
extern Reconciled reconcile_entry(EntryChanges *entry, const Stored *stored);

#pragma GCC visibility pop

#endif
