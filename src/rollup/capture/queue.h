/*
 * queue.h
 *		Appending to a rollup's queue, on behalf of a writer who has no rights on it.
 */
#ifndef SKETCH_ROLLUP_QUEUE_H
#define SKETCH_ROLLUP_QUEUE_H

#include "utils/relcache.h"

#include "rollup/storage/chunk.h"

#pragma GCC visibility push(hidden)

/* The queue must come from structure_open() or entry_table_open(), locked for writing. */
extern void queue_insert(Relation queue, Datum *values, bool *nulls);

extern void queue_insert_chunk(EntryTable *queue, const Chunk *chunk, int64 ticket);

/* Chunks on their way into a queue, which are written a page and not a row at a time. */
typedef struct QueueBuffer QueueBuffer;

/* It lives in the current memory context, and holds nothing else that would need releasing. */
extern QueueBuffer *queue_buffer_create(EntryTable *queue, int64 ticket);

/* A ChunkSink, whose context is the buffer.  It writes the buffer when that is full. */
extern void queue_buffer_add(const Chunk *chunk, void *context);
extern void queue_buffer_flush(QueueBuffer *buffer);

#pragma GCC visibility pop

#endif
