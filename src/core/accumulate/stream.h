/*
 * stream.h
 *		Rows on their way through an algorithm and into the sample.
 *
 * Rows are gathered in batches, so that the cache misses of many overlap.
 * Where a batch ends has no effect on the result.
 */
#ifndef SKETCH_STREAM_H
#define SKETCH_STREAM_H

#include "algorithms/batch.h"
#include "core/accumulate/stream_sample.h"
#include "core/prefix/trie_builder.h"
#include "core/summary/draft.h"

#define BATCH_KEY_BYTES 8192

typedef struct Stream
{
	Row *next;		   /* the end of the batch */
	uint8_t *key_next; /* where the next long key is copied to, within "key_bytes" */
	size_t key_room;
	uint64_t seed;
	Row rows[BATCH_ROWS];
	const Algorithm *algorithm;
	Cells *cells;
	StreamSample sample;
	TrieBuilder *trie;	/* gets every row too, unless it is NULL */
	uint8_t *key_bytes; /* copies of the long keys in the batch; NULL until one comes */
	Arena *arena;
} Stream;

extern Stream *stream_start(const Settings *settings, const Tally *so_far, Arena *arena);
extern void stream_flush(Stream *stream);
extern void stream_add(Stream *stream, Key key, uint64_t weight);
extern Draft stream_draft(Stream *stream, const Settings *settings, Arena *arena);
extern Count stream_cell_count(const Stream *stream, uint32_t cell);

/*
 * Puts a row in the batch.  It is hashed later, with the others: here the
 * caller would wait for each step of the hash, and there many hashes overlap.
 */
static ALWAYS_INLINE void
stream_push(Stream *stream, Key key, uint64_t weight)
{
	Row *const row = stream->next;

	row->key = key;
	row->weight = weight;
	stream->next = row + 1;
}

/* Makes the batch's own copy of a long key, which must have room. */
static ALWAYS_INLINE Key
stream_copy_key(Stream *stream, Key key)
{
	key.far = far_bytes_copy(stream->key_next, key.far, key_length(key));
	stream->key_next += key_length(key);
	stream->key_room -= key_length(key);
	return key;
}

/* stream_add() for the rows that need no call.  Returns false for the others. */
static ALWAYS_INLINE bool
stream_try_add(Stream *stream, Key key, uint64_t weight)
{
	if (UNLIKELY(stream->next == &stream->rows[BATCH_ROWS - 1]))
		return false;
	if (key_is_far(key))
	{
		if (key_length(key) > KEY_PIECES * KEY_PIECE_BYTES || key_length(key) > stream->key_room)
			return false;
		key = stream_copy_key(stream, key);
	}
	stream_push(stream, key, weight);
	return true;
}

#endif
