/*
 * bytes.h
 *		Writing and reading the stored form: bytes and varints.
 */
#ifndef SKETCH_BYTES_H
#define SKETCH_BYTES_H

#include "base/bits.h"

/* Small enough that its text, and its bytea in hex, fit a varlena: it can be dumped. */
#define SKETCH_MAX_BYTES ((size_t) 500 * 1024 * 1024)

typedef struct Writer
{
	Arena *arena;
	uint8_t *data;
	size_t size;
	size_t allocated;
	bool measuring; /* only the size is wanted, so the bytes may be left wrong */
} Writer;

/* At least 8 readable bytes must follow "end", as the checksum does. */
typedef struct Reader
{
	Arena *arena;
	const uint8_t *next;
	const uint8_t *end;
	uint8_t version; /* of the format */
} Reader;

/* Appends "size" zeros and returns them.  Eight more bytes beyond them may be written. */
extern uint8_t *write_space(Writer *writer, size_t size);
extern void write_bytes(Writer *writer, const void *data, size_t size);
extern void write_varint(Writer *writer, uint64_t value);

/* These fail, through reader_require(), rather than read beyond the end. */
extern const uint8_t *read_bytes(Reader *reader, size_t size);
extern uint64_t read_varint(Reader *reader);
extern uint32_t read_count(Reader *reader, uint64_t limit);

extern void fail_damaged(const char *problem) __attribute__((noreturn));

static inline void
reader_require(bool holds, const char *problem)
{
	if (UNLIKELY(!holds))
		fail_damaged(problem);
}

static inline size_t
reader_left(const Reader *reader)
{
	return (size_t) (reader->end - reader->next);
}

#endif
