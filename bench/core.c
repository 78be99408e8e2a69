/*
 * core.c
 *		Times the core without a server, one step at a time, for a profiler.
 *
 *		core [-a ALGORITHM] [-c CAPACITY] [-w WORKSPACE] [-n ROWS] [-p PARTS] [-r ROUNDS]
 *			 [-s STEP] [KEYS]
 *
 * KEYS is zipf-1.0 (the default), zipf-0.6, flat, urls, distinct, or a file with
 * a key on each line.  Without -a and -s it runs every algorithm and step.  All
 * keys are text, and lie ready in memory.  Beside the time it prints the largest
 * state that a step finalized, and the most memory that it held, finalizing included.
 *
 *		perf record build/bench/core -a heavycache -s union -p 720 -r 50
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "../test/core/host.h"
#include "core/accumulate/accumulator.h"
#include "core/ask/distribution.h"
#include "core/format/format.h"
#include "core/ask/ranking.h"

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Key i is the bytes of "text" from starts[i] to starts[i + 1]. */
typedef struct Keys
{
	Writer text;
	size_t *starts;
	size_t count;
} Keys;

typedef struct Bench
{
	Keys keys;
	Shape shape;
	size_t part_count;
	Writer *parts; /* the stored sketch of each run of rows */
	Arena *state;
	Arena *scratch;
} Bench;

typedef struct Step
{
	const char *name;
	const char *unit;
	bool reads_parts;
	size_t (*run)(const Bench *bench); /* returns how many units it did */
} Step;

static size_t largest_state_bytes;

static __attribute__((noreturn)) void
fail(const char *problem, const char *argument)
{
	fprintf(stderr, "core: %s \"%s\"; see the top of bench/core.c\n", problem, argument);
	exit(EXIT_FAILURE);
}

static void
append_key(Keys *keys, const char *data, size_t length)
{
	write_bytes(&keys->text, data, length);
	keys->starts[++keys->count] = keys->text.size;
}

static uint64_t
scramble(uint64_t value, uint64_t seed)
{
	return XXH3_64bits_withSeed(&value, sizeof(value), seed);
}

/* The laws of bench/workloads, for a uniform "u". */
static double
draw_rank(const char *name, double u)
{
	if (strcmp(name, "zipf-0.6") == 0)
		return pow(1 + u * (pow(1e6, 0.4) - 1), 2.5);
	if (strcmp(name, "flat") == 0)
		return pow(1 + u * (pow(350000, 0.6) - 1), 1 / 0.6);
	return pow(1e7, u);
}

/* A number becomes eight letters, as long as a bigint. */
static void
generate_keys(Keys *keys, const char *name, size_t rows)
{
	const bool urls = strcmp(name, "urls") == 0;
	const bool distinct = strcmp(name, "distinct") == 0;

	for (size_t row = 0; row < rows; row++)
	{
		const double u = ldexp((double) (scramble(row, 1) >> 11), -53);
		const uint64_t id = scramble(distinct ? row : (uint64_t) draw_rank(name, u), 0);
		char text[64];
		int length = 0;

		if (urls)
			length = snprintf(text, sizeof(text), "https://www.example.com/articles/%llx",
							  (unsigned long long) id);
		for (; length < 8; length++)
			text[length] = (char) ('0' + (id >> 6 * length & 63));
		append_key(keys, text, (size_t) length);
	}
}

static void
read_keys(Keys *keys, const char *path, size_t rows)
{
	FILE *const file = fopen(path, "r");
	char *line = NULL;
	size_t allocated = 0;
	ssize_t length;

	if (file == NULL)
		fail("cannot read", path);
	while (keys->count < rows && (length = getline(&line, &allocated, file)) > 0)
	{
		if (length > KEY_MAX_BYTES)
			fail("there is too long a line in", path);
		append_key(keys, line, (size_t) length - (line[length - 1] == '\n'));
	}
	free(line);
	fclose(file);
}

static Keys
load_keys(const char *name, size_t rows, Arena *arena)
{
	static const char *const generated[] = {"zipf-1.0", "zipf-0.6", "flat", "urls", "distinct"};
	Keys keys = {.text = {.arena = arena}, .starts = ARENA_ZEROS(arena, size_t, rows + 1)};

	for (size_t i = 0; i < LENGTH_OF(generated); i++)
	{
		if (strcmp(name, generated[i]) == 0)
		{
			generate_keys(&keys, name, rows);
			return keys;
		}
	}
	read_keys(&keys, name, rows);
	return keys;
}

/* Ends by emptying the state and scratch arenas: a result put in either is dropped. */
static Writer
finalize_and_store(const Bench *bench, Accumulator *accumulator, Arena *arena)
{
	const Summary summary = accumulator_finalize(accumulator, false, bench->scratch);
	Writer writer = {.arena = arena};

	format_encode(&summary, &writer);
	largest_state_bytes = max_u64(largest_state_bytes, arena_bytes(bench->state));
	arena_reset(bench->state);
	arena_reset(bench->scratch);
	return writer;
}

/* The stored sketch of one of so many runs of the rows. */
static Writer
build_part(const Bench *bench, size_t part, size_t part_count, Arena *arena)
{
	const Keys *const keys = &bench->keys;
	const size_t end = keys->count * (part + 1) / part_count;
	Accumulator accumulator;

	accumulator_init(&accumulator, &bench->shape, bench->state);
	for (size_t row = keys->count * part / part_count; row < end; row++)
	{
		const size_t start = keys->starts[row];
		const Key key = key_of_bytes(keys->text.data + start, keys->starts[row + 1] - start);

		if (!accumulator_try_add(&accumulator, key, 1))
			accumulator_add(&accumulator, key, 1, bench->scratch);
	}
	return finalize_and_store(bench, &accumulator, arena);
}

static Summary
decode_part(const Bench *bench, size_t part, Extent extent)
{
	arena_reset(bench->scratch);
	return format_decode(bench->parts[part].data, bench->parts[part].size, extent, bench->scratch);
}

static size_t
step_pass(const Bench *bench)
{
	build_part(bench, 0, 1, bench->scratch);
	return bench->keys.count;
}

static size_t
step_parts(const Bench *bench)
{
	for (size_t part = 0; part < bench->part_count; part++)
		build_part(bench, part, bench->part_count, bench->scratch);
	return bench->keys.count;
}

static size_t
step_union(const Bench *bench)
{
	Accumulator accumulator;

	accumulator_init(&accumulator, &bench->shape, bench->state);
	for (size_t part = 0; part < bench->part_count; part++)
	{
		const Summary summary = decode_part(bench, part, EXTENT_WHOLE);

		accumulator_merge(&accumulator, &summary, bench->scratch);
	}
	finalize_and_store(bench, &accumulator, bench->scratch);
	return bench->part_count;
}

static size_t
step_topk(const Bench *bench)
{
	for (size_t part = 0; part < bench->part_count; part++)
	{
		const Summary summary = decode_part(bench, part, EXTENT_NAMES);

		rank_top(&summary, 10, bench->scratch);
	}
	return bench->part_count;
}

static size_t
step_distribution(const Bench *bench)
{
	for (size_t part = 0; part < bench->part_count; part++)
	{
		const Summary summary = decode_part(bench, part, EXTENT_WHOLE);

		distribution_estimate(&summary, bench->scratch);
	}
	return bench->part_count;
}

static const Step steps[] = {
	{"pass", "row", false, step_pass},
	{"parts", "row", false, step_parts},
	{"union", "part", true, step_union},
	{"topk", "call", true, step_topk},
	{"distribution", "call", true, step_distribution},
};

static double
nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return (double) now.tv_sec * 1e9 + (double) now.tv_nsec;
}

/* Prints the CPU time of the fastest round, and the most memory that the step held. */
static void
measure(const Bench *bench, const Step *step, size_t rounds)
{
	double best = INFINITY;

	largest_state_bytes = 0;
	arena_reset(bench->scratch);

	const size_t bytes_before = host_usage.peak_bytes = host_usage.bytes;

	for (size_t round = 0; round < rounds; round++)
	{
		const double start = nanoseconds();
		const size_t units = step->run(bench);

		best = fmin(best, (nanoseconds() - start) / (double) units);
	}
	printf("%-15s %-13s %12.1f ns a %-4s %10zu bytes of state %10zu at the peak\n",
		   algorithms[bench->shape.settings.algorithm]->name, step->name, best, step->unit,
		   largest_state_bytes, host_usage.peak_bytes - bytes_before);
}

static bool
is_chosen(const char *name, const char *choice)
{
	return choice == NULL || strcmp(name, choice) == 0;
}

/* Returns how many steps it ran.  Parts are built only for a step that reads them. */
static size_t
measure_steps(Bench *bench, const char *choice, size_t rounds)
{
	Arena *const arena = arena_create();
	size_t ran = 0;

	bench->parts = NULL;
	for (const Step *step = steps; step < steps + LENGTH_OF(steps); step++)
	{
		if (!is_chosen(step->name, choice))
			continue;
		if (step->reads_parts && bench->parts == NULL)
		{
			bench->parts = ARENA_ARRAY(arena, Writer, bench->part_count);
			for (size_t part = 0; part < bench->part_count; part++)
				bench->parts[part] = build_part(bench, part, bench->part_count, arena);
		}
		measure(bench, step, rounds);
		ran++;
	}
	arena_destroy(arena);
	return ran;
}

static size_t
parse_count(const char *text)
{
	char *end;
	const long long value = strtoll(text, &end, 10);

	if (*end != '\0' || value < 1 || value > INT32_MAX)
		fail("expected a positive integer, not", text);
	return (size_t) value;
}

int
main(int argc, char **argv)
{
	Bench bench = {.part_count = 100, .state = arena_create(), .scratch = arena_create()};
	SettingsRequest request = {0};
	const char *algorithm = NULL;
	const char *step = NULL;
	size_t rows = 10000000;
	size_t rounds = 3;
	bool found = false;

	for (int option; (option = getopt(argc, argv, "a:c:n:p:r:s:w:")) != -1;)
	{
		if (option == 'a')
			algorithm = optarg;
		else if (option == 'c')
			request.capacity = (Requested){.given = true, .value = (int64_t) parse_count(optarg)};
		else if (option == 'n')
			rows = parse_count(optarg);
		else if (option == 'p')
			bench.part_count = parse_count(optarg);
		else if (option == 'r')
			rounds = parse_count(optarg);
		else if (option == 's')
			step = optarg;
		else if (option == 'w')
			request.workspace = (Requested){.given = true, .value = (int64_t) parse_count(optarg)};
		else
			return EXIT_FAILURE;
	}
	if (optind + 1 < argc)
		fail("unexpected argument", argv[optind + 1]);

	const char *const source = optind < argc ? argv[optind] : "zipf-1.0";

	bench.keys = load_keys(source, rows, arena_create());
	if (bench.keys.count < bench.part_count)
		fail("there are fewer rows than parts in", source);
	for (request.algorithm = 0; request.algorithm < ALGORITHM_COUNT; request.algorithm++)
	{
		if (!is_chosen(algorithms[request.algorithm]->name, algorithm))
			continue;
		found = true;
		bench.shape =
			(Shape){.settings = settings_resolve(&request), .kind = "t", .other_kind = ""};
		if (measure_steps(&bench, step, rounds) == 0)
			fail("there is no step", step);
	}
	if (!found)
		fail("there is no algorithm", algorithm);
	return EXIT_SUCCESS;
}
