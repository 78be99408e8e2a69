/*
 * batch.h
 *		Holding back the rows of a statement, to queue them as few chunks.
 */
#ifndef SKETCH_ROLLUP_BATCH_H
#define SKETCH_ROLLUP_BATCH_H

#include "rollup/capture/link.h"
#include "rollup/storage/packer.h"

#pragma GCC visibility push(hidden)

/* Queues a row by the end of the statement that fired the trigger. */
extern void batch_add(Target *target, const TriggerData *event, const PackedRow *row);

/* Queues all rows that are held back in this subtransaction. */
extern void batch_flush(void);

#pragma GCC visibility pop

#endif
