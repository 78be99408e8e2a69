/*
 * stream.h
 *		Rows on their way through an algorithm and into the sample.
 *
 * Rows are gathered in batches, so that the cache misses of many overlap.
 * Where a batch ends has no effect on the result.
 */
#ifndef SKETCH_STREAM_H
#define SKETCH_STREAM_H

#include "core/summary/draft.h"

/* Enough for cache misses to overlap, and few enough that a Stream fits an allocation of 2 kB. */
#define BATCH_ROWS 56
#define BATCH_KEY_BYTES 8192

typedef struct Stream
{
	Row *next; /* the end of the batch */
	uint64_t seed;
	Region buckets;
	Region counters;
	Row rows[BATCH_ROWS];
	const Algorithm *algorithm;
	Cells *cells;
	Sampler sampler;
	uint32_t key_bytes_used;
	uint8_t *key_bytes; /* copies of the long keys in the batch; NULL until one comes */
	Arena *arena;
} Stream;

extern Stream *stream_start(const Settings *settings, const Tally *so_far, Arena *arena);
extern void stream_flush(Stream *stream);
extern void stream_add(Stream *stream, Key key, uint64_t weight);
extern Draft stream_draft(Stream *stream, const Settings *settings, Arena *arena);
extern Count stream_cell_count(const Stream *stream, uint32_t cell);

/* Puts a row in the batch, and starts to fetch what it will touch while the caller reads on. */
static ALWAYS_INLINE void
stream_push(Stream *stream, Key key, uint64_t hash, uint64_t weight)
{
	Row *const row = stream->next;

	region_prefetch(stream->buckets, hash);
	region_prefetch(stream->counters, hash);
	row->key = key;
	row->hash = hash;
	row->weight = weight;
	stream->next = row + 1;
}

/* stream_add() for a short key that does not fill the batch.  Returns false for any other. */
static ALWAYS_INLINE bool
stream_try_add(Stream *stream, Key key, uint64_t weight)
{
	if (UNLIKELY(key_is_far(key) || stream->next == &stream->rows[BATCH_ROWS - 1]))
		return false;
	stream_push(stream, key, key_hash_short(key, stream->seed), weight);
	return true;
}

#endif
