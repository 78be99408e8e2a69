/*
 * queue.h
 *		Appending to a rollup's queue, on behalf of a writer who has no rights on it.
 */
#ifndef SKETCH_ROLLUP_QUEUE_H
#define SKETCH_ROLLUP_QUEUE_H

#include "utils/relcache.h"

#include "rollup/rollup.h"

#pragma GCC visibility push(hidden)

typedef struct QueueRow
{
	Datum values[QUEUE_MAX_COLUMNS];
	bool nulls[QUEUE_MAX_COLUMNS];
} QueueRow;

/* Raises an error unless the rollup may append to this table, and a QueueRow fits it. */
extern void queue_check(const Rollup *rollup, Relation queue);

/* The queue must have been checked, and be locked in RowExclusiveLock mode. */
extern void queue_append(const Rollup *rollup, QueueRow *row);

/* Between these two, rows may be held back and written together. */
extern void queue_begin_statement(Oid queue);
extern void queue_end_statement(Oid queue);

/* A value for QUEUE_TICKET. */
extern int64 queue_new_ticket(void);

#pragma GCC visibility pop

#endif
