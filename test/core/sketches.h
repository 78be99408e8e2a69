/*
 * sketches.h
 *		The SQL functions that make sketches, without the server.
 *
 * Every result is bytes in test_arena, and every key and part is freed as soon
 * as the core returns, so a pointer that the core wrongly keeps is caught.
 */
#ifndef SKETCH_TEST_SKETCHES_H
#define SKETCH_TEST_SKETCHES_H

#include "core/accumulate/accumulator.h"
#include "core/format/format.h"
#include "input.h"

typedef struct Stored
{
	uint8_t *data;
	size_t size;
} Stored;

extern Stored stored_copy(const uint8_t *data, size_t size);
extern Stored stored_encode(const Summary *summary);
extern bool stored_equal(Stored a, Stored b);

/* Appends the checksum that these bytes need. */
extern Stored stored_with_checksum(const uint8_t *data, size_t size);

/* Decodes and validates.  stored_counts() also reads a spread sketch as counts. */
extern Summary stored_open(Stored stored);
extern Summary stored_counts(Stored stored);

/* An aggregate's state. */
typedef struct Builder
{
	Arena *arena;
	Arena *scratch;
	Accumulator accumulator;
} Builder;

extern Builder *builder_create(const Settings *settings, const Input *like);
extern void builder_add(Builder *builder, const Input *input);
extern void builder_merge(Builder *builder, Stored part);
extern Stored builder_finalize(Builder *builder, bool partial);

/* Finalizes it and frees it. */
extern Stored builder_finish(Builder *builder, bool partial);

extern Stored sketch_build(const Settings *settings, const Input *input);
extern Stored sketch_union(const Stored *parts, size_t count);
extern Stored sketch_resize(Stored sketch, const Settings *settings);
extern Stored sketch_add(Stored sketch, const Input *input);

/* The union of the input's parts, each built and stored by itself. */
extern Stored sketch_of_parts(const Settings *settings, const Input *input, uint32_t parts);

#endif
