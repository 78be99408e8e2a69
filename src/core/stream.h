/*
 * stream.h
 *		Rows on their way through an algorithm and into the sample.
 *
 * Rows are gathered in batches, so that the cache misses of many overlap.
 * Where a batch ends has no effect on the result.
 */
#ifndef SKETCH_STREAM_H
#define SKETCH_STREAM_H

#include "core/draft.h"

#define BATCH_ROWS 64
#define BATCH_KEY_BYTES 8192

typedef struct Stream
{
	uint32_t waiting; /* rows in the batch */
	uint32_t key_bytes_used;
	const Algorithm *algorithm;
	Cells *cells;
	uint64_t seed;
	Row rows[BATCH_ROWS];
	Sampler sampler;
	uint8_t key_bytes[BATCH_KEY_BYTES]; /* copies of the long keys in the batch */
} Stream;

extern Stream *stream_start(const Settings *settings, const Tally *so_far, Arena *arena);
extern void stream_flush(Stream *stream);
extern void stream_add_far(Stream *stream, Key key, uint64_t weight);
extern Draft stream_draft(Stream *stream, const Settings *settings, Arena *arena);
extern Count stream_cell_count(const Stream *stream, uint32_t cell);

/* Adds a row whose key stays valid until the batch is flushed. */
static ALWAYS_INLINE void
stream_push(Stream *stream, Key key, uint64_t weight)
{
	Row *const row = &stream->rows[stream->waiting];

	row->key = key;
	row->weight = weight;
	if (UNLIKELY(++stream->waiting == BATCH_ROWS))
		stream_flush(stream);
}

static ALWAYS_INLINE void
stream_add(Stream *stream, Key key, uint64_t weight)
{
	if (UNLIKELY(key_is_far(key)))
		stream_add_far(stream, key, weight);
	else
		stream_push(stream, key, weight);
}

#endif
