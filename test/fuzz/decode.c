/*
 * decode.c
 *		A libFuzzer target.  The input is a stored sketch without its checksum.
 *
 * Bytes are either refused as damaged, or are a sketch to which everything can
 * be done: its answers are possible, and all that is made from it opens again.
 */
#include "../core/answers.h"
#include "core/summary/kind.h"

/*
 * What opening and asking may allocate.  The densest value spends one byte on
 * 64 counters; the constant is for the tables that read a spread sketch.
 */
#define MEMORY_PER_BYTE 2500
#define MEMORY_CONSTANT (1024 * 1024)

/* A union also needs memory for the counters that its settings ask for. */
#define UNION_MEMORY_FACTOR 8
#define UNION_MEMORY_PER_COUNTER 200

/* And for its overflow array: under 16 slots of 4 bytes for each key of workspace, and at most 64
 * MB. */
#define OVERFLOW_MEMORY_PER_KEY 64
#define OVERFLOW_MEMORY_MOST (64 * 1024 * 1024)

/* Larger settings only make each input slow. */
#define MOST_COUNTERS 16384

extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void
open_whole(void *stored)
{
	stored_open(*(Stored *) stored);
}

static void
open_names(void *context)
{
	const Stored *const stored = context;

	format_decode(stored->data, stored->size, EXTENT_NAMES, test_arena);
}

static bool
opens(void (*open)(void *stored), Stored stored)
{
	HostError error;

	if (host_try(open, &stored, &error))
		return true;
	CHECK(error.failure == FAILURE_DAMAGED);
	return false;
}

/*
 * Whether a value can be written again as it is, without finalizing.  The hashes of
 * a spread sketch of format 1 are shortened only by a union.  And bytes from
 * elsewhere may meet their limit with tighter codes than the encoder chooses.
 */
static bool
can_encode(const Summary *summary)
{
	if (summary->spread != NULL && summary->version == 1)
		return false;
	return summary->partial ||
		   format_size(summary, test_arena) <= settings_byte_limit(&summary->shape.settings);
}

/* Asks a sketch that was made from "origin" every question. */
static void
examine(Stored stored, const Summary *origin, uint64_t total)
{
	const Summary counts = stored_counts(stored);

	check_possible(&counts);
	check_changes_possible(origin, &counts);
	if (counts.shape.measure != MEASURE_SPREAD && origin->decimals == 0)
		CHECK_EQ(counts.total, total);
}

/* An honest sketch that can be merged with this one, at sizes that do not nest. */
static Stored
make_partner(const Summary *counts, const Settings *settings, Input *input)
{
	static Key keys[7];
	static Event events[12];
	Builder *const builder = builder_create(settings, NULL);
	Shape shape = counts->shape;

	*input = (Input){.measure = counts->shape.measure,
					 .key_count = LENGTH_OF(keys),
					 .keys = keys,
					 .size = LENGTH_OF(events),
					 .events = events,
					 .kind = counts->shape.kind};
	for (uint32_t i = 0; i < input->key_count; i++)
		keys[i] = counts->names[i * 3 % counts->name_count].key;
	for (uint32_t i = 0; i < input->size; i++)
		events[i] = (Event){.id = i % input->key_count, .other = i, .weight = 1};

	shape.settings = *settings;
	accumulator_init(&builder->accumulator, &shape, builder->arena);
	builder_add(builder, input);
	return builder_finish(builder, false);
}

static void
scale(Stored stored, const Summary *counts, const Settings *settings)
{
	const Summary part = stored_open(stored);
	Builder *const builder = builder_create(settings, NULL);

	accumulator_merge_scaled(&builder->accumulator, &part, factor_of(0.3), builder->scratch);

	const Summary scaled = stored_counts(builder_finish(builder, false));

	check_possible(&scaled);
	CHECK_LE(scaled.total, counts->total);
}

static void
combine(Stored stored, const Summary *counts)
{
	const uint64_t total = counts->shape.measure != MEASURE_SPREAD ? counts->total : 0;
	Settings small = counts->shape.settings;
	Input rows;

	small.capacity = small.workspace = 2;
	small.counters = algorithms[small.algorithm]->has_counters ? 37 : 0;
	small.sample = 3;
	small.max_bytes = small.max_bytes > 0 ? 2 * MAX_BYTES_MIN : 0;
	if (counts->shape.measure != MEASURE_SPREAD)
		scale(stored, counts, &small);

	/* A state that counts in fractions is only ever merged into a union. */
	if (counts->decimals == 0)
		examine(sketch_resize(stored, &small), counts, total);
	if (counts->name_count == 0 || counts->decimals > 0 || total > COUNT_MAX / 2)
	{
		examine(sketch_union(&stored, 1), counts, total);
		return;
	}

	const Stored partner = make_partner(counts, &small, &rows);
	Builder *const builder = builder_create(&small, NULL);

	builder_merge(builder, stored);
	builder_merge(builder, stored);
	examine(builder_finish(builder, true), counts, 2 * total);
	examine(sketch_union((Stored[]){partner, stored}, 2), counts, total + rows.size);

	Builder *const adder = builder_create(&small, NULL);

	builder_merge(adder, stored);
	builder_add(adder, &rows);
	examine(builder_finish(adder, false), counts, total + rows.size);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const size_t allowed = MEMORY_CONSTANT + MEMORY_PER_BYTE * size;

	test_arena = arena_create();
	host_usage.peak_bytes = 0;

	const Stored stored = stored_with_checksum(data, size);
	const bool names_open = opens(open_names, stored);
	const bool is_valid = opens(open_whole, stored);

	CHECK_LE(host_usage.peak_bytes, allowed);
	if (is_valid)
	{
		const Summary summary = stored_open(stored);
		const Summary counts =
			stored_counts(can_encode(&summary) ? stored_encode(&summary) : stored);
		const size_t counters =
			max_u64(settings_width(&summary.shape.settings), summary.counters.width);
		const size_t overflow =
			min_u64((uint64_t) OVERFLOW_MEMORY_PER_KEY * summary.shape.settings.workspace,
					OVERFLOW_MEMORY_MOST);

		CHECK(names_open);
		kind_describe(summary.shape.kind, test_arena);
		check_possible(&counts);
		CHECK_LE(host_usage.peak_bytes, 4 * allowed);
		if (counters <= MOST_COUNTERS)
			combine(stored, &counts);
		CHECK_LE(host_usage.peak_bytes,
				 UNION_MEMORY_FACTOR * allowed + UNION_MEMORY_PER_COUNTER * counters + overflow);
	}
	arena_destroy(test_arena);
	CHECK_EQ(host_usage.bytes, 0);
	return 0;
}
