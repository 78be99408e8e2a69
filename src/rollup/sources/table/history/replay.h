/*
 * replay.h
 *		Applying the changes to an entry's contributions in the order in which they were made.
 */
#ifndef SKETCH_ROLLUP_REPLAY_H
#define SKETCH_ROLLUP_REPLAY_H

#include "rollup/sources/table/history/entry_changes.h"

#pragma GCC visibility push(hidden)

/*
 * Takes entry->contributions from the stored ones to those after the last change, and clears
 * "is_taken" for the deltas whose rows are counted already.  Returns, for each table that was
 * attached, the rows that it brought, unless those too are counted already.
 */
extern Contributions replay_changes(EntryChanges *entry, const Contributions *stored);

#pragma GCC visibility pop

#endif
