/*
 * batch.h
 *		Holding back the rows of a statement, to queue them as few deltas.
 */
#ifndef SKETCH_ROLLUP_BATCH_H
#define SKETCH_ROLLUP_BATCH_H

#include "rollup/sources/table/capture/link.h"
#include "rollup/rows/packer.h"

#pragma GCC visibility push(hidden)

/* The rows that one statement writes for one rollup.  It lasts until the statement ends. */
typedef struct Batch Batch;

/* The batch of the statement that fired the trigger. */
extern Batch *batch_of(Target *target, const TriggerData *event);

/* When the statement fired its first trigger.  No two statements of a session have the same. */
extern TimestampTz batch_time(const Batch *batch);

/* Queues a row by the end of the statement. */
extern void batch_add(Batch *batch, const TriggerData *event, const PackedRow *row);

/* Whether an unfinished statement may have rows for the rollup that are not in its queue. */
extern bool batch_holds_rows(const Rollup *rollup);

/* Queues all rows that are held back in this subtransaction. */
extern void batch_flush(void);

#pragma GCC visibility pop

#endif
