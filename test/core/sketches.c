/*
 * sketches.c
 *		The SQL functions that make sketches, without the server.
 */
#include "core/summary/kind.h"
#include "core/accumulate/add_row.h"
#include "sketches.h"

Stored
stored_copy(const uint8_t *data, size_t size)
{
	return (Stored){memcpy(arena_alloc(test_arena, size), data, size), size};
}

Stored
stored_encode(const Summary *summary)
{
	Writer writer = {.arena = arena_create()};

	format_encode(summary, &writer);

	const Stored stored = stored_copy(writer.data, writer.size);

	arena_destroy(writer.arena);
	return stored;
}

bool
stored_equal(Stored a, Stored b)
{
	return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

Stored
stored_with_checksum(const uint8_t *data, size_t size)
{
	const Stored stored = {arena_alloc(test_arena, size + CHECKSUM_BYTES), size + CHECKSUM_BYTES};

	memcpy(stored.data, data, size);
	store_le64(stored.data + size, XXH3_64bits(data, size));
	return stored;
}

Summary
stored_open(Stored stored)
{
	return format_decode(stored.data, stored.size, EXTENT_VALIDATE, test_arena);
}

Summary
stored_counts(Stored stored)
{
	const Summary summary = stored_open(stored);

	if (summary.shape.measure == MEASURE_SPREAD)
		return spread_as_counts(&summary, test_arena);
	return summary;
}

/* "like" gives the kind of key.  If it is NULL or has no rows, the first part does. */
Builder *
builder_create(const Settings *settings, const Input *like)
{
	Arena *const arena = arena_create();
	Builder *const builder = ARENA_ARRAY(arena, Builder, 1);
	Shape shape = summary_empty(settings).shape;

	if (like != NULL && like->size > 0)
	{
		shape.measure = like->measure;
		shape.kind = like->kind;
		shape.other_kind = like->measure == MEASURE_SPREAD ? "i" : "";
	}
	builder->arena = arena;
	builder->scratch = arena_create();
	accumulator_init(&builder->accumulator, &shape, arena);
	return builder;
}

void
builder_add(Builder *builder, const Input *input)
{
	for (const Event *event = input->events; event < input->events + input->size; event++)
	{
		Key key = input->keys[event->id];

		if (key_is_far(key))
			key.far =
				memcpy(arena_alloc(builder->scratch, key_length(key)), key.far, key_length(key));
		if (input->measure == MEASURE_SPREAD)
			accumulator_add_pair(&builder->accumulator, key,
								 key_of_signed(event->other, sizeof(int64_t)), builder->scratch);
		else
			accumulator_add(&builder->accumulator, key, event->weight, builder->scratch);
		arena_reset(builder->scratch);
	}
}

void
builder_merge(Builder *builder, Stored part)
{
	const Summary summary = format_decode(part.data, part.size, EXTENT_WHOLE, builder->scratch);

	accumulator_merge(&builder->accumulator, &summary, builder->scratch);
	arena_reset(builder->scratch);
}

Stored
builder_finalize(Builder *builder, bool partial)
{
	const Summary summary = accumulator_finalize(&builder->accumulator, partial, builder->scratch);
	const Stored stored = stored_encode(&summary);

	arena_reset(builder->scratch);
	return stored;
}

Stored
builder_finish(Builder *builder, bool partial)
{
	const Stored stored = builder_finalize(builder, partial);

	arena_destroy(builder->scratch);
	arena_destroy(builder->arena);
	return stored;
}

Stored
sketch_build(const Settings *settings, const Input *input)
{
	Builder *const builder = builder_create(settings, input);

	builder_add(builder, input);
	return builder_finish(builder, false);
}

static Settings
stored_settings(Stored stored)
{
	Arena *const arena = arena_create();
	const Summary summary = format_decode(stored.data, stored.size, EXTENT_NAMES, arena);

	arena_destroy(arena);
	return summary.shape.settings;
}

Stored
sketch_union(const Stored *parts, size_t count)
{
	const Settings settings = stored_settings(parts[0]);
	Builder *const builder = builder_create(&settings, NULL);

	for (size_t i = 0; i < count; i++)
		builder_merge(builder, parts[i]);
	return builder_finish(builder, false);
}

Stored
sketch_resize(Stored sketch, const Settings *settings)
{
	Arena *const arena = arena_create();
	const Summary summary = format_decode(sketch.data, sketch.size, EXTENT_WHOLE, arena);
	const Summary resized = summary_resize(&summary, settings, arena);
	const Stored stored = stored_encode(&resized);

	arena_destroy(arena);
	return stored;
}

static Stored
sketch_add_row(Stored sketch, const Input *row)
{
	Arena *const arena = arena_create();
	const Summary summary = format_decode(sketch.data, sketch.size, EXTENT_WHOLE, arena);
	Shape shape = summary.shape;

	shape.kind = row->kind;

	const Summary added = summary_add_row(&summary, &shape, row->keys[row->events[0].id],
										  row->events[0].weight, arena);
	const Stored stored = stored_encode(&added);

	arena_destroy(arena);
	return stored;
}

Stored
sketch_add(Stored sketch, const Input *input)
{
	if (input->size == 1 && input->measure == MEASURE_COUNT)
		return sketch_add_row(sketch, input);

	const Settings settings = stored_settings(sketch);
	Builder *const builder = builder_create(&settings, input);

	builder_merge(builder, sketch);
	builder_add(builder, input);
	return builder_finish(builder, false);
}

Stored
sketch_of_parts(const Settings *settings, const Input *input, uint32_t parts)
{
	Builder *const builder = builder_create(settings, input);

	for (uint32_t i = 0; i < parts; i++)
	{
		const Input part = input_part(input, i, parts);
		const Stored stored = sketch_build(settings, &part);

		builder_merge(builder, stored);
		arena_free(stored.data);
	}
	return builder_finish(builder, false);
}
