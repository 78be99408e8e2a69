/*
 * spool.h
 *		Many streams of bytes that share one buffer and one temporary file.
 *
 * A hash aggregate has one spool, and each group that needs it has a track on
 * that spool.  Bytes are appended to the tracks in any order, and each track is
 * later read from its start, any number of times.  The spool and its tracks go
 * when the hash table is emptied.
 */
#ifndef SKETCH_PG_SPOOL_H
#define SKETCH_PG_SPOOL_H

#include "nodes/execnodes.h"

typedef struct Track Track;

/* Gets a stretch of a track.  What was appended at once is never divided. */
typedef void (*TrackReader)(const uint8 *data, size_t size, void *argument);

#pragma GCC visibility push(hidden)

/* "hash_context" is the aggregate's context for its hash table. */
extern Track *track_create(ExprContext *hash_context);

/* Returns room for "size" bytes.  Call track_commit() with the end of those that were used. */
extern uint8 *track_reserve(Track *track, size_t size);
extern void track_commit(Track *track, const uint8 *end);

extern void track_read(const Track *track, TrackReader reader, void *argument);

#pragma GCC visibility pop

#endif
