/*
 * queue.h
 *		Appending to a rollup's queue, on behalf of a writer who has no rights on it.
 */
#ifndef SKETCH_ROLLUP_QUEUE_H
#define SKETCH_ROLLUP_QUEUE_H

#include "utils/relcache.h"

#include "rollup/rows/delta.h"
#include "rollup/tables/table.h"

#pragma GCC visibility push(hidden)

/* The queue must come from structure_open() or entry_table_open(), locked for writing. */
extern void queue_insert(Relation queue, Datum *values, bool *nulls);

extern void queue_insert_delta(EntryTable *queue, const Delta *delta, int64 ticket);

/* Deltas on their way into a queue, which are written a page and not a row at a time. */
typedef struct QueueBuffer QueueBuffer;

/* It lives in the current memory context, and holds nothing else that would need releasing. */
extern QueueBuffer *queue_buffer_create(EntryTable *queue, int64 ticket);

/* A DeltaSink, whose context is the buffer.  It writes the buffer when that is full. */
extern void queue_buffer_add(const Delta *delta, void *context);
extern void queue_buffer_flush(QueueBuffer *buffer);

#pragma GCC visibility pop

#endif
