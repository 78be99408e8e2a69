/*
 * replica.h
 *		What the triggers do differently in a worker of logical replication.
 */
#ifndef SKETCH_ROLLUP_REPLICA_H
#define SKETCH_ROLLUP_REPLICA_H

#include "rollup/sources/table/capture/batch.h"

#pragma GCC visibility push(hidden)

/* Whether the rollup's own tables are replicated too, and so bring all changes themselves. */
extern bool replica_is_copy(const Rollup *rollup);

/* Whether this is such a worker, and the functions below are to be called. */
extern bool replica_is_applying(const Rollup *rollup);

/* Remembers a deleted row that was queued as aged, in case it turns out to have been moved. */
extern void replica_note_aged(const Target *target, PackedRow row, bool is_frozen);

/*
 * Called for each inserted row, which is NULL if the rollup does not count it.  If it is the new
 * version of the row that was just deleted, this corrects the queue, and returns whether the old
 * version was frozen.
 */
extern bool replica_complete_move(Target *target, const TriggerData *event,
								  const EncodedRow *inserted);

/* Whether a subscription fills the rollup's own tables. */
extern bool replica_has_subscription(const Rollup *rollup);

#pragma GCC visibility pop

#endif
