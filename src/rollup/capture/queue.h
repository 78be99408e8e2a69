/*
 * queue.h
 *		Appending to a rollup's queue, on behalf of a writer who has no rights on it.
 */
#ifndef SKETCH_ROLLUP_QUEUE_H
#define SKETCH_ROLLUP_QUEUE_H

#include "utils/relcache.h"

#include "rollup/storage/chunk.h"

#pragma GCC visibility push(hidden)

/* Whether a row can go straight into the table, with no plan and nobody's code. */
extern bool queue_is_plain(Relation queue);

/* The queue must be locked in RowExclusiveLock mode, and have that many columns. */
extern void queue_insert(const Rollup *rollup, int count, Datum *values, bool *nulls);

extern void queue_insert_chunk(const EntryTable *queue, const Chunk *chunk, int64 ticket);

/* Chunks on their way into a plain queue, which are written a page and not a row at a time. */
typedef struct QueueBuffer QueueBuffer;

/* It lives in the current memory context, and holds nothing else that would need releasing. */
extern QueueBuffer *queue_buffer_create(const EntryTable *queue, int64 ticket);

/* A ChunkSink, whose context is the buffer.  It writes the buffer when that is full. */
extern void queue_buffer_add(const Chunk *chunk, void *context);
extern void queue_buffer_flush(QueueBuffer *buffer);

#pragma GCC visibility pop

#endif
