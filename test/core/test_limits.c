/*
 * test_limits.c
 *		Errors, limits, and how much memory a sketch takes.
 */
#include "answers.h"

static void
unite_two(void *parts)
{
	sketch_union(parts, 2);
}

typedef struct Addition
{
	Builder *builder;
	Input rows;
} Addition;

static void
add_rows(void *context)
{
	const Addition *const addition = context;

	builder_add(addition->builder, &addition->rows);
}

/* While counting exactly, in the algorithm, and in a union. */
TEST_EACH_ALGORITHM(counts_never_wrap)
{
	Settings settings = settings_of(algorithm, 4);

	settings.workspace = 8;
	for (uint32_t keys = 1; keys <= 100; keys *= 100)
	{
		Input input = input_create(KEYS_TEXT, keys, ORDER_DISTINCT, 200);
		const Input one = input_create(KEYS_TEXT, 1, ORDER_DISTINCT, 1);
		Addition addition = {builder_create(&settings, &input), one};

		input_weigh(&input, WEIGHTS_FULL);
		builder_add(addition.builder, &input);

		Stored parts[] = {builder_finalize(addition.builder, false), sketch_build(&settings, &one)};

		CHECK_EQ(stored_open(parts[0]).total, COUNT_MAX);
		CHECK_FAILS(add_rows, &addition, FAILURE_OVERFLOW, "out of range");
		CHECK_FAILS(unite_two, parts, FAILURE_OVERFLOW, "out of range");
		parts[1] = parts[0];
		CHECK_FAILS(unite_two, parts, FAILURE_OVERFLOW, "out of range");
	}
}

TEST(a_mismatch_names_both_sides)
{
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 4);
	const Settings other = settings_of(ALGORITHM_DHS, 4);
	Input text = input_create(KEYS_TEXT, 3, ORDER_DISTINCT, 3);
	const Input integers = input_create(KEYS_INTEGER, 3, ORDER_DISTINCT, 3);
	Stored parts[] = {sketch_build(&settings, &text), sketch_build(&other, &text)};

	CHECK_FAILS(unite_two, parts, FAILURE_MISMATCH, "a heavycache sketch with a dhs sketch");
	parts[1] = sketch_build(&settings, &integers);
	CHECK_FAILS(unite_two, parts, FAILURE_MISMATCH, "text keys with one of bigint keys");
	input_pair(&text, 2);
	parts[1] = sketch_build(&settings, &text);
	CHECK_FAILS(unite_two, parts, FAILURE_MISMATCH, "a count sketch with a spread sketch");
	settings.seed = 7;
	parts[1] = sketch_build(&settings, &text);
	CHECK_FAILS(unite_two, parts, FAILURE_MISMATCH, "seed 0 with one with seed 7");
}

static void
resolve(void *request)
{
	settings_resolve(request);
}

static void
check_range(SettingsRequest *request, Requested *setting, const char *name, int64_t least,
			int64_t most)
{
	*setting = (Requested){true, least - 1};
	CHECK_FAILS(resolve, request, FAILURE_ARGUMENT, name);
	*setting = (Requested){true, most + 1};
	CHECK_FAILS(resolve, request, FAILURE_LIMIT, name);
	for (int end = 0; end < 2; end++)
	{
		*setting = (Requested){true, end == 0 ? least : most};

		const Settings settings = settings_resolve(request);
		const Input input = input_create(KEYS_TEXT, 1, ORDER_DISTINCT, 3);
		const Summary summary = stored_open(sketch_of_parts(&settings, &input, 2));

		check_true(&summary, &input);
	}
	setting->given = false;
}

TEST(each_setting_works_at_its_limits_and_is_refused_beyond)
{
	SettingsRequest request = {.algorithm = ALGORITHM_HEAVYKEEPER};

	check_range(&request, &request.capacity, "capacity", 1, CAPACITY_MAX);
	check_range(&request, &request.workspace, "workspace", 1, WORKSPACE_MAX);
	check_range(&request, &request.counters, "counters", 0, COUNTERS_MAX);
	check_range(&request, &request.sample, "sample", 0, SAMPLE_MAX);
	check_range(&request, &request.depth, "depth", 1, DEPTH_MAX);
	CHECK_LE(host_usage.peak_bytes, 100000);
}

TEST_EACH_ALGORITHM(the_longest_keys_stay_distinct)
{
	Settings settings = settings_of(algorithm, 2);
	const Input input = input_create(KEYS_TEXT, 5, ORDER_DISTINCT, 12);

	settings.workspace = 2;
	for (uint32_t id = 0; id < input.key_count; id++)
	{
		uint8_t *const bytes = memset(arena_alloc(test_arena, KEY_MAX_BYTES), 'x', KEY_MAX_BYTES);

		bytes[KEY_MAX_BYTES - 1] = (uint8_t) ('a' + id);
		input.keys[id] = key_of_bytes(bytes, KEY_MAX_BYTES);
	}

	const Summary summary = stored_open(sketch_of_parts(&settings, &input, 2));

	check_true(&summary, &input);
}

TEST_EACH_ALGORITHM(a_small_sketch_is_small_at_any_capacity)
{
	const Input input = input_create(KEYS_INTEGER, 3, ORDER_DISTINCT, 1000);

	for (uint32_t capacity = 4; capacity <= CAPACITY_MAX; capacity *= 32)
	{
		const Settings settings = settings_of(algorithm, capacity);
		Builder *const builder = builder_create(&settings, &input);

		builder_add(builder, &input);
		CHECK_LE(arena_bytes(builder->arena), 1000);
		CHECK_LE(builder_finish(builder, false).size, 100);
	}
}

/* Ten times the rows, all of new long keys, may not take much more memory. */
static void
check_flat_memory(const Settings *settings, const Input *input, bool by_parts)
{
	Builder *const builder = builder_create(settings, input);
	size_t early = 0;

	for (uint32_t i = 0; i < 100; i++)
	{
		const Input part = input_part(input, i, 100);

		if (by_parts)
			builder_merge(builder, sketch_build(settings, &part));
		else
			builder_add(builder, &part);
		if (i < 10)
			early = max_u64(early, arena_bytes(builder->arena));
		CHECK_LE(arena_bytes(builder->arena), early + early / 2);
	}
	builder_finish(builder, false);
}

TEST_EACH_ALGORITHM(memory_does_not_grow_with_the_stream)
{
	Settings settings = settings_of(algorithm, 32);
	Input input = input_create(KEYS_PADDED, 20000, ORDER_DISTINCT, 20000);

	settings.workspace = 128;
	check_flat_memory(&settings, &input, false);
	check_flat_memory(&settings, &input, true);
	input_pair(&input, 1000000);
	check_flat_memory(&settings, &input, false);
}
