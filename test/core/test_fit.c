/*
 * test_fit.c
 *		A count sketch keeps to its budget of bytes, and hc_fit's to its limit.
 */
#include "answers.h"
#include "core/accumulate/forget.h"
#include "core/summary/kind.h"

static Settings
fitted(AlgorithmId algorithm, uint32_t max_bytes, bool with_sample)
{
	Settings like = settings_of(algorithm, 0);

	like.sample *= with_sample;
	return settings_fit(&like, max_bytes);
}

static Stored
within(uint32_t max_bytes, Stored stored, const Input *input)
{
	const Summary summary = stored_open(stored);

	CHECK_LE(stored.size + VALUE_HEADER_BYTES, max_bytes);
	CHECK_EQ(summary.shape.settings.max_bytes, max_bytes);
	check_true(&summary, input);
	return stored;
}

/* Gives every key a length of its own, from a few bytes to several times the limit. */
static void
stretch_keys(Input *input, uint32_t longest)
{
	input->kind = "y";
	for (uint32_t id = 0; id < input->key_count; id++)
	{
		const uint32_t length = sizeof(uint64_t) + dice_skewed(longest);
		uint8_t *const bytes = arena_alloc(test_arena, length);

		for (uint32_t i = 0; i < length; i++)
			bytes[i] = (uint8_t) dice_bits();
		input->keys[id] = key_of_bytes(bytes, length);
	}
}

static Stored
forgetting(Stored stored, Key key)
{
	Summary summary = stored_open(stored);

	summary_forget(&summary, key, test_arena);
	return stored_encode(&summary);
}

TEST_EACH_ALGORITHM(nothing_takes_a_sketch_past_its_limit)
{
	for (uint32_t round = 0; round < test_rounds(12); round++)
	{
		const uint32_t limit = MAX_BYTES_MIN + dice_skewed(4000);
		const Settings settings = fitted(algorithm, limit, dice(3) > 0);
		const Settings smaller = fitted(algorithm, MAX_BYTES_MIN, dice(2) > 0);
		Input input = input_random(MEASURE_COUNT, 3000, 6000);

		if (round % 3 == 0)
			stretch_keys(&input, 2 * limit);

		const Input halves[] = {input_part(&input, 0, 2), input_part(&input, 1, 2)};
		const Stored whole = within(limit, sketch_build(&settings, &input), &input);
		const Stored parts[] = {
			within(MAX_BYTES_MIN, sketch_build(&smaller, &halves[0]), &halves[0]),
			sketch_build(&settings, &halves[1])};

		CHECK(stored_equal(sketch_union(&whole, 1), whole));
		within(limit, sketch_of_parts(&settings, &input, 2 + dice(12)), &input);
		within(limit, sketch_union(parts, 2), &input);
		within(limit, sketch_add(parts[1], &halves[0]), &input);
		within(MAX_BYTES_MIN, sketch_resize(whole, &smaller), &input);
		if (input.size > 0)
			within(limit, forgetting(whole, input.keys[input.events[0].id]), &input);
		arena_reset(test_arena);
	}
}

/* The longest kind of key leaves half of the least limit. */
TEST(the_least_limit_holds_any_kind_of_key)
{
	const Settings settings = fitted(ALGORITHM_HEAVYKEEPER, MAX_BYTES_MIN, true);
	const uint32_t fields = KIND_MAX_LENGTH - 2;
	char *const kind = memset(arena_zero(test_arena, KIND_MAX_LENGTH + 1), 'b', KIND_MAX_LENGTH);
	Input input = input_create(KEYS_INTEGER, 500, ORDER_UNIFORM, 2000);

	kind[0] = KIND_ROW;
	kind[KIND_MAX_LENGTH - 1] = KIND_ROW_END;
	input.kind = kind;
	for (uint32_t id = 0; id < input.key_count; id++)
	{
		uint8_t *const row = arena_zero(test_arena, 2 * (size_t) fields);

		for (size_t field = 0; field < fields; field++)
		{
			row[2 * field] = 2;
			row[2 * field + 1] = id >> field % 16 & 1;
		}
		input.keys[id] = key_of_bytes(row, 2 * (size_t) fields);
	}
	input_weigh(&input, WEIGHTS_FULL);
	within(MAX_BYTES_MIN, sketch_build(&settings, &input), &input);
	within(MAX_BYTES_MIN, sketch_of_parts(&settings, &input, 5), &input);
}

TEST(a_key_too_long_to_name_leaves_room_for_the_others)
{
	const Settings settings = fitted(ALGORITHM_HEAVYCACHE, 2000, true);
	Input input = input_create(KEYS_TEXT, 20, ORDER_SHUFFLED, 2000);

	input.keys[0] = key_of_bytes(memset(arena_alloc(test_arena, 5000), 'x', 5000), 5000);

	const Summary summary = stored_open(within(2000, sketch_build(&settings, &input), &input));

	CHECK_EQ(summary.name_count, truth_of(&input).distinct - 1);
}

TEST(a_union_with_a_sketch_without_a_limit_has_none)
{
	const Settings limited = fitted(ALGORITHM_HEAVYCACHE, 1000, true);
	const Settings unlimited = settings_of(ALGORITHM_HEAVYCACHE, 4);

	CHECK_EQ(settings_larger(&limited, &unlimited).max_bytes, 0);
	CHECK_EQ(settings_larger(&unlimited, &limited).max_bytes, 0);
}

/* From exact, through a mark for every key, to marks beside counters. */
TEST(a_default_sketch_of_short_keys_stays_within_44_kb)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 0);
	const Input input = input_create(KEYS_INTEGER, 300000, ORDER_SHUFFLED, 300000);
	Builder *const builder = builder_create(&settings, &input);
	uint32_t most_exact = 0;

	for (uint32_t from = 0, to = 2000; to <= input.size; from = to, to += to / 2)
	{
		const Input more = input_slice(&input, from, to);

		builder_add(builder, &more);

		const Stored stored = builder_finalize(builder, false);
		const Summary summary = stored_open(stored);

		CHECK_LE(stored.size + VALUE_HEADER_BYTES, 44000);
		most_exact = summary.exact ? summary.name_count : most_exact;
	}
	CHECK_LE(2 * (uint64_t) settings.capacity, most_exact);
}
