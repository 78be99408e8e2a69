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

#pragma GCC visibility pop

#endif
