/*
 * test_repeatable.c
 *		The bytes of a sketch depend on its rows and settings, and on nothing else.
 */
#include "answers.h"

typedef void (*Property)(const Settings *settings, const Input *input);

static void
for_random_inputs(AlgorithmId algorithm, Property property)
{
	for (uint32_t round = 0; round < test_rounds(25); round++)
	{
		const Settings settings = settings_random(algorithm, 60);
		const Input input =
			input_random(round % 5 == 0 ? MEASURE_SPREAD : MEASURE_COUNT, 600, 2000);

		property(&settings, &input);
		arena_reset(test_arena);
	}
}

static void
vary_secret(const Settings *settings, const Input *input)
{
	const Stored whole = sketch_build(settings, input);
	const Stored merged = sketch_of_parts(settings, input, 3);

	host_secret = dice_bits();
	CHECK(stored_equal(sketch_build(settings, input), whole));
	CHECK(stored_equal(sketch_of_parts(settings, input, 3), merged));
}

TEST_EACH_ALGORITHM(the_host_secret_has_no_effect)
{
	for_random_inputs(algorithm, vary_secret);
}

static void
vary_batches(const Settings *settings, const Input *input)
{
	Builder *const builder = builder_create(settings, input);
	const uint32_t batches = 1 + dice(input->size);

	for (uint32_t i = 0; i < batches; i++)
	{
		const Input batch = input_part(input, i, batches);

		builder_add(builder, &batch);
		if (builder->accumulator.stream != NULL)
			stream_flush(builder->accumulator.stream);
	}
	CHECK(stored_equal(builder_finish(builder, false), sketch_build(settings, input)));
}

TEST_EACH_ALGORITHM(batch_ends_have_no_effect)
{
	for_random_inputs(algorithm, vary_batches);
}

/* As a window function does, over rows and over sketches. */
static void
finalize_on_the_way(const Settings *settings, const Input *input)
{
	Builder *const of_rows = builder_create(settings, input);
	Builder *const of_parts = builder_create(settings, input);
	const uint32_t count = (uint32_t) min_u64(input->size, 4);

	for (uint32_t i = 0; i < count; i++)
	{
		const Input part = input_part(input, i, count);

		builder_add(of_rows, &part);
		builder_merge(of_parts, sketch_build(settings, &part));
		builder_finalize(of_rows, i % 2 == 0);
		builder_finalize(of_parts, i % 2 == 0);
	}
	CHECK(stored_equal(builder_finish(of_rows, false), sketch_build(settings, input)));
	CHECK(stored_equal(builder_finish(of_parts, false), sketch_of_parts(settings, input, count)));
}

TEST_EACH_ALGORITHM(finalizing_has_no_effect)
{
	for_random_inputs(algorithm, finalize_on_the_way);
}

static void
unite_with_nothing(const Settings *settings, const Input *input)
{
	const Summary nothing = summary_empty(settings);
	const Stored stored = sketch_of_parts(settings, input, 1 + dice(3));
	const Stored whole = sketch_build(settings, input);
	const Stored parts[] = {stored_encode(&nothing), stored, stored_encode(&nothing)};

	CHECK(stored_equal(sketch_union(&whole, 1), whole));
	CHECK(stored_equal(sketch_union(&stored, 1), stored));
	CHECK(stored_equal(sketch_union(parts, LENGTH_OF(parts)), stored));
	CHECK(stored_equal(sketch_resize(whole, settings), whole));
}

TEST_EACH_ALGORITHM(a_union_of_one_sketch_is_that_sketch)
{
	for_random_inputs(algorithm, unite_with_nothing);
}

static void
check_same_count(Count a, Count b)
{
	CHECK_EQ(a.lower, b.lower);
	CHECK_EQ(a.estimate, b.estimate);
	CHECK_EQ(a.upper, b.upper);
}

static Summary
as_counts(const Summary *summary)
{
	return summary->shape.measure == MEASURE_SPREAD ? spread_as_counts(summary, test_arena)
													: *summary;
}

static void
store_and_read(const Settings *settings, const Input *input)
{
	Builder *const builder = builder_create(settings, input);

	builder_add(builder, input);

	const Summary finalized = accumulator_finalize(&builder->accumulator, dice(2) == 0, test_arena);
	const Stored stored = stored_encode(&finalized);
	const Summary opened = stored_open(stored);
	const Summary glanced = format_decode(stored.data, stored.size, EXTENT_NAMES, test_arena);
	const Summary before = as_counts(&finalized);
	const Summary after = as_counts(&opened);
	const Summary names = as_counts(&glanced);

	CHECK(stored_equal(stored_encode(&opened), stored));
	CHECK(settings_equal(&opened.shape.settings, settings));
	for (uint32_t id = 0; id < input->key_count; id++)
		check_same_count(summary_count(&after, input->keys[id]),
						 summary_count(&before, input->keys[id]));

	CHECK_EQ(after.total, before.total);
	CHECK_EQ(names.total, before.total);
	CHECK_EQ(names.name_count, before.name_count);
	CHECK_EQ(summary_unlisted_max(&names), summary_unlisted_max(&before));
	for (uint32_t i = 0; i < names.name_count; i++)
		check_same_count(names.names[i].count, before.names[i].count);

	Distribution a;
	Distribution b;

	if (ask_distribution(&before, &a))
		CHECK(ask_distribution(&after, &b) && a.size == b.size &&
			  memcmp(a.bins, b.bins, a.size * sizeof(Bin)) == 0);
	builder_finish(builder, false);
}

TEST_EACH_ALGORITHM(a_stored_sketch_answers_as_before)
{
	for_random_inputs(algorithm, store_and_read);
}
