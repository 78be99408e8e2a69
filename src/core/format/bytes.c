/*
 * bytes.c
 *		Writing and reading bytes and varints.
 */
#include "base/varint.h"
#include "core/format/bytes.h"

#define SLACK 8
#define FIRST_ALLOCATION 256

void
fail_damaged(const char *problem)
{
	host_fail(FAILURE_DAMAGED, NULL, "invalid sketch: %s", problem);
}

uint8_t *
write_space(Writer *writer, size_t size)
{
	if (size > SKETCH_MAX_BYTES - writer->size)
		host_fail(FAILURE_LIMIT, "Use a smaller capacity, or shorter keys.",
				  "the sketch exceeds the limit of 500 MB");
	if (writer->size + size + SLACK > writer->allocated)
	{
		uint8_t *const old = writer->data;

		writer->allocated = max_u64(2 * writer->allocated, writer->size + size + SLACK);
		writer->allocated =
			clamp_u64(writer->allocated, FIRST_ALLOCATION, SKETCH_MAX_BYTES + SLACK);
		writer->data = arena_alloc(writer->arena, writer->allocated);
		if (old != NULL)
		{
			memcpy(writer->data, old, writer->size);
			arena_free(old);
		}
	}
	writer->size += size;
	return memset(writer->data + writer->size - size, 0, size + SLACK);
}

void
write_bytes(Writer *writer, const void *data, size_t size)
{
	memcpy(write_space(writer, size), data, size);
}

void
write_varint(Writer *writer, uint64_t value)
{
	varint_put(write_space(writer, varint_size(value)), value);
}

const uint8_t *
read_bytes(Reader *reader, size_t size)
{
	reader_require(size <= reader_left(reader), "it ends too early");
	reader->next += size;
	return reader->next - size;
}

uint64_t
read_varint(Reader *reader)
{
	uint64_t value = 0;

	if (UNLIKELY(!varint_try_get(&reader->next, reader->end, &value)))
		fail_damaged(reader_left(reader) < VARINT_MAX_BYTES ? "it ends too early"
															: "a number is too long");
	return value;
}

/* A varint that sizes something.  "limit" must fit 32 bits. */
uint32_t
read_count(Reader *reader, uint64_t limit)
{
	const uint64_t count = read_varint(reader);

	reader_require(count <= limit, "a size is out of range");
	return (uint32_t) count;
}
