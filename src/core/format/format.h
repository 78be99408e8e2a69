/*
 * format.h
 *		A Summary as bytes, as docs/internals/format.md lays them down.
 */
#ifndef SKETCH_FORMAT_H
#define SKETCH_FORMAT_H

#include "core/format/bytes.h"
#include "core/summary/summary.h"

/* The newest version that is read. */
#define FORMAT_VERSION 3
#define CHECKSUM_BYTES 8

/* How far to decode.  Each includes those before it, and all verify the checksum. */
typedef enum Extent
{
	EXTENT_NAMES,	/* shape, total, names and the levels of the counters */
	EXTENT_WHOLE,	/* the counters, the marks, the sample and the trie too */
	EXTENT_VALIDATE /* for bytes from outside: also that each key is one of its kind */
} Extent;

/* Appends the stored form. */
extern void format_encode(const Summary *summary, Writer *writer);

/* The bytes that format_encode() would append, were there no limit on them. */
extern size_t format_size(const Summary *summary, Arena *scratch);

/* The result does not point into "data".  Fails on bytes that are not a sketch. */
extern Summary format_decode(const uint8_t *data, size_t size, Extent extent, Arena *arena);

/* Stands for the whole value, where comparing all of it each time would cost too much. */
static inline uint64_t
format_fingerprint(const uint8_t *data, size_t size)
{
	return size < CHECKSUM_BYTES ? 0 : load_le64(data + size - CHECKSUM_BYTES);
}

#endif
