/*
 * specimens.c
 *		Small sketches that between them use every part of the stored format.
 */
#include "prefixes.h"
#include "specimens.h"

Stored
specimen_of_key(const char *kind, const void *data, size_t length)
{
	const Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 4);
	NamedKey name = {key_of_bytes(data, length), {3, 3, 3}};
	Summary summary = summary_empty(&settings);

	summary.shape.kind = kind;
	summary.total = name.count.lower;
	summary.name_count = 1;
	summary.names = &name;
	return stored_encode(&summary);
}

static void
visit_states(const Settings *settings, const Input *input, void (*visit)(Stored specimen))
{
	const Input few = input_slice(input, 0, 5);
	Builder *const builder = builder_create(settings, input);

	builder_add(builder, input);
	visit(builder_finalize(builder, true));
	visit(builder_finish(builder, false));
	visit(sketch_build(settings, &few));
	visit(sketch_of_parts(settings, input, 4));
}

static void
visit_kinds(void (*visit)(Stored specimen))
{
	visit(specimen_of_key("t", "a\xC3\xA9\xE2\x82\xAC\xF0\x9F\x98\x80", 10));
	visit(specimen_of_key("p", "-120.05", 7));
	visit(specimen_of_key("g", "\xBF\xF0\0\0\0\0\0\0", 8));
	visit(specimen_of_key("z", "\x80\0\0\0\0\0\0\1", 8));
	visit(specimen_of_key("u", "0123456789abcdef", 16));
	visit(specimen_of_key("(n(bd)mf)", "\6\12\0\0\1\40\10\2\1\5\x80\0\0\1\0\5\xBF\x80\0\0", 20));
}

/* Tries of both kinds, and the state of a union that counts in fractions. */
static void
visit_prefixes(void (*visit)(Stored specimen))
{
	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 4);
	Input input = input_create(KEYS_INTEGER, 24, ORDER_SHUFFLED, 100);

	settings.workspace = 8;
	settings.counters = 16;
	settings.sample = 4;
	input_make_prefixes(&input, KIND_TEXT);
	visit(sketch_build(&settings, &input));
	input_make_prefixes(&input, KIND_INET);
	visit_states(&settings, &input, visit);

	const Summary part = stored_open(sketch_build(&settings, &input));
	Builder *const builder = builder_create(&settings, NULL);

	accumulator_merge_scaled(&builder->accumulator, &part, factor_of(0.3), builder->scratch);
	visit(builder_finalize(builder, true));
	visit(builder_finish(builder, false));
}

void
specimens_visit(void (*visit)(Stored specimen))
{
	dice_seed(1);
	for (int id = 0; id < ALGORITHM_COUNT; id++)
	{
		Settings settings = settings_of((AlgorithmId) id, 6);
		const Summary empty = summary_empty(&settings);
		Input input = input_create((KeyStyle) (id % KEYS_LONG), 70, ORDER_SHUFFLED, 300);

		visit(stored_encode(&empty));
		settings.workspace = 6 + 5 * (id % 4);
		settings.counters = algorithms[id]->has_counters ? 200 >> id % 4 : 0;
		settings.sample = id % 3 * 5;
		visit_states(&settings, &input, visit);
		input_weigh(&input, (Weights) (1 + id % (WEIGHT_STYLES - 1)));
		visit(sketch_build(&settings, &input));
	}

	Settings settings = settings_of(ALGORITHM_HEAVYCACHE, 6);
	Input input = input_create(KEYS_TEXT, 8, ORDER_DISTINCT, 8);

	/* So few keys on so many counters that the value is padded. */
	settings.workspace = 8;
	settings.counters = 8192;
	visit(sketch_build(&settings, &input));

	/* Marks for every key, with a sparse column; then marks beside counters, under a limit. */
	settings = settings_of(ALGORITHM_HEAVYCACHE, 4);
	settings.counters = 2048;
	settings.sample = 4;
	input = input_create(KEYS_INTEGER, 280, ORDER_DISTINCT, 300);
	visit(sketch_build(&settings, &input));
	settings = settings_fit(&settings, MAX_BYTES_MIN);
	input = input_create(KEYS_TEXT, 2000, ORDER_SHUFFLED, 4000);
	visit(sketch_of_parts(&settings, &input, 2));

	settings = settings_of(ALGORITHM_HEAVYCACHE, 6);
	settings.counters = 8192;
	settings.workspace = 12;
	settings.sample = 8;
	input = input_create(KEYS_PADDED, 30, ORDER_SHUFFLED, 60);
	input_pair(&input, 12);
	visit_states(&settings, &input, visit);

	/* Too many other values to list. */
	input = input_create(KEYS_INTEGER, 8, ORDER_SHUFFLED, 2 * OTHERS_MAX);
	input_pair(&input, 1000000);
	visit(sketch_build(&settings, &input));

	/* Thinned sets, and a union of them. */
	settings = settings_fit(&settings, 600);
	visit(sketch_of_parts(&settings, &input, 2));
	visit_kinds(visit);
	visit_prefixes(visit);
}
