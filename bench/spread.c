/*
 * spread.c
 *		The grid of spread sketches: streams, other values, part sizes and ways of merging.
 *
 * It runs the core without a server, at the default settings, and prints a line
 * of tab-separated figures for each cell.  The right answers come from sorting
 * the pairs.
 *
 *		spread [-r ROWS] [-s SEED] [WORD...]
 *
 * A cell is run if its name has all the words, as in "spread news periods chain".
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "../test/core/host.h"
#include "core/accumulate/accumulator.h"
#include "core/ask/ranking.h"
#include "core/format/format.h"
#include "core/summary/kind.h"

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))
#define HOURS 720
#define TOP 1000

/* "In stages" merges this many parts at a time, as a rollup merges hours into days. */
#define STAGE_PARTS 24

typedef struct Visit
{
	uint32_t key;
	uint32_t other;
} Visit;

typedef struct Rows
{
	Visit *rows;
	uint32_t count;
	Ranked *truth; /* by rising key in "rank", with its spread in "item" */
	uint32_t keys;
} Rows;

static uint64_t random_state;

static uint64_t
mix(uint64_t value)
{
	return key_hash_short(key_of_word(value, sizeof(value)), 1);
}

/* A number in [0, 1) that depends on "value" alone. */
static double
fixed_uniform(uint64_t value)
{
	return (double) (mix(value) >> 11) * 0x1p-53;
}

static double
uniform(void)
{
	return fixed_uniform(random_state++);
}

/* A rank from 1 to "ranks", with a chance in proportion to 1 / rank. */
static uint32_t
zipf(double ranks)
{
	return (uint32_t) pow(ranks, uniform());
}

/* Each stream gives the key of a row from the share of the time that has passed. */
static uint32_t
steady(double time)
{
	(void) time;
	return zipf(1e5);
}

/* The chance of a rank is in proportion to rank^-0.6. */
static uint32_t
flat(double time)
{
	(void) time;
	return (uint32_t) pow(1 + uniform() * (pow(1e5, 0.4) - 1), 2.5);
}

/* The keys of "steady", one after another, with the heaviest last. */
static uint32_t
sorted(double time)
{
	return (uint32_t) pow(1e5, 1 - time);
}

/* 30% of the rows go to lasting pages, and 70% to stories that fade within about 6 hours. */
static uint32_t
news(double time)
{
	if (uniform() < 0.3)
		return zipf(1e5);

	const uint32_t born = (uint32_t) (time * HOURS + 200 - floor(-6 * log(1 - uniform())));
	const double head = 1 + 20 * fixed_uniform(born);

	return 200000 + born * 2000 + (uint32_t) (head * pow(2000 / head, uniform()) - head);
}

/* Each rank passes to a new key every 10 days, at a time of its own. */
static uint32_t
rotating(double time)
{
	const uint32_t rank = zipf(1e5);

	return rank * 4 + (uint32_t) (time * 3 + fixed_uniform(rank));
}

/* Half of the rows have a key that comes once. */
static uint32_t
flood(double time)
{
	return uniform() < 0.5 ? steady(time) : 200000 + (uint32_t) (uniform() * 1e9);
}

static const struct
{
	const char *name;
	uint32_t (*key_at)(double time);
} streams[] = {{"steady", steady}, {"flat", flat},		   {"sorted", sorted},
			   {"news", news},	   {"rotating", rotating}, {"flood", flood}};

typedef enum Others
{
	OTHERS_NEW,		  /* every row has its own visitor */
	OTHERS_RETURNING, /* each key has from 10% to 90% of its rows from its regular visitors */
	OTHERS_PERIODS,	  /* the hour */
	OTHERS_KINDS
} Others;

static const char *const others_names[] = {"new visitors", "returning visitors", "periods"};

static uint32_t
other_of(Others others, uint32_t key, uint32_t row, uint32_t rows)
{
	if (others == OTHERS_PERIODS)
		return (uint32_t) ((uint64_t) row * HOURS / rows);
	if (others == OTHERS_RETURNING && uniform() < 0.1 + 0.8 * fixed_uniform(~(uint64_t) key))
		return rows + (uint32_t) (mix(key) % 1000000) + zipf(1000);
	return row;
}

static Rows
generate(uint32_t (*key_at)(double time), Others others, uint32_t count, Arena *arena)
{
	Rows rows = {.rows = ARENA_ARRAY(arena, Visit, count), .count = count};
	Ranked *const pairs = ARENA_ARRAY(arena, Ranked, count);
	uint64_t last = UINT64_MAX;

	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t key = key_at((double) i / count);

		rows.rows[i] = (Visit){key, other_of(others, key, i, count)};
		pairs[i] = (Ranked){.rank = (uint64_t) key << 32 | rows.rows[i].other};
	}
	sort_ranked(pairs, count, arena);
	rows.truth = pairs;
	for (uint32_t i = 0; i < count; i++)
	{
		const uint64_t pair = pairs[i].rank;

		if (pair >> 32 != last >> 32)
			rows.truth[rows.keys++] = (Ranked){pair >> 32, 0};
		rows.truth[rows.keys - 1].item += pair != last;
		last = pair;
	}
	return rows;
}

/* Keys are scrambled, so that they take all their 8 bytes. */
static Key
key_of(uint64_t number)
{
	return key_of_signed((int64_t) mix(number), sizeof(int64_t));
}

static Accumulator *
start(Arena *arena)
{
	const Settings settings = settings_resolve(&(SettingsRequest){.seed = 0});
	Accumulator *const accumulator = ARENA_ARRAY(arena, Accumulator, 1);

	accumulator_init(accumulator, &(Shape){settings, MEASURE_SPREAD, "i", "i"}, arena);
	return accumulator;
}

/* Stores the accumulator's sketch in "kept", and frees "work", which holds the accumulator. */
static Writer
finish(Accumulator *accumulator, Arena *work, Arena *kept)
{
	const Summary summary = accumulator_finalize(accumulator, false, work);
	Writer stored = {.arena = kept};

	format_encode(&summary, &stored);
	arena_destroy(work);
	return stored;
}

static Writer
build(const Visit *first, const Visit *end, Arena *kept)
{
	Arena *const work = arena_create();
	Accumulator *const accumulator = start(work);

	for (const Visit *row = first; row < end; row++)
		accumulator_add_pair(accumulator, key_of(row->key), key_of_signed(row->other, 8), work);
	return finish(accumulator, work, kept);
}

static Writer
unite(const Writer *parts, uint32_t count, Arena *kept)
{
	Arena *const work = arena_create();
	Arena *const scratch = arena_create();
	Accumulator *const accumulator = start(work);

	for (uint32_t i = 0; i < count; i++)
	{
		const Summary part = format_decode(parts[i].data, parts[i].size, EXTENT_WHOLE, scratch);

		accumulator_merge(accumulator, &part, scratch);
		arena_reset(scratch);
	}
	arena_destroy(scratch);
	return finish(accumulator, work, kept);
}

static Writer
unite_in_stages(const Writer *parts, uint32_t count, Arena *kept)
{
	Writer *const stages = ARENA_ARRAY(kept, Writer, count / STAGE_PARTS);

	for (uint32_t i = 0; i < count / STAGE_PARTS; i++)
		stages[i] = unite(parts + (size_t) i * STAGE_PARTS, STAGE_PARTS, kept);
	return unite(stages, count / STAGE_PARTS, kept);
}

static Writer
unite_in_chain(const Writer *parts, uint32_t count, Arena *kept)
{
	Writer chain = unite(parts, 1, kept);

	for (uint32_t i = 1; i < count; i++)
	{
		const Writer pair[] = {chain, parts[i]};

		chain = unite(pair, 2, kept);
		arena_free(pair[0].data);
	}
	return chain;
}

static const struct
{
	const char *name;
	uint32_t parts;
	Writer (*merge)(const Writer *parts, uint32_t count, Arena *kept);
} merges[] = {{"one pass", 1, unite},
			  {"4 at once", 4, unite},
			  {"30 at once", 30, unite},
			  {"30 in a chain", 30, unite_in_chain},
			  {"720 at once", HOURS, unite},
			  {"720 in stages", HOURS, unite_in_stages},
			  {"720 in a chain", HOURS, unite_in_chain}};

/* Prints the figures of the top 1,000.  Keys that tie with the last of the true ones are right. */
static void
score(Writer stored, const Rows *rows, Arena *arena)
{
	const Summary summary = format_decode(stored.data, stored.size, EXTENT_VALIDATE, arena);
	const Summary counts = spread_as_counts(&summary, arena);
	const Ranking top = rank_top(&counts, TOP, arena);
	uint64_t *const spreads = ARENA_ARRAY(arena, uint64_t, rows->keys);
	uint64_t *const of_name = ARENA_ZEROS(arena, uint64_t, counts.name_count);
	uint64_t widths[TOP];
	uint64_t unlisted = 1;
	uint32_t right = 0;
	uint32_t within = 0;
	double errors[2] = {0, 0};

	for (uint32_t i = 0; i < rows->keys; i++)
	{
		const NamedKey *const name = summary_find(&counts, key_of(rows->truth[i].rank));

		spreads[i] = rows->truth[i].item;
		if (name != NULL)
			of_name[name - counts.names] = spreads[i];
		else
			unlisted = max_u64(unlisted, spreads[i]);
	}

	const uint64_t last = select_nth(spreads, rows->keys, less_u64(rows->keys, TOP));

	for (uint32_t i = 0; i < top.size; i++)
	{
		const Count count = top.names[i]->count;
		const uint64_t truth = of_name[top.names[i] - counts.names];

		right += truth >= last;
		within += count.lower <= truth && truth <= count.upper;
		errors[i >= TOP / 10] += fabs((double) count.estimate / (double) truth - 1);
		widths[i] = 1000 * (count.upper - count.lower) / truth;
	}
	printf("\t%.3f\t%.3f\t%.3f\t%.3f\t%.2f\t%.2f\t%zu", (double) right / top.size,
		   (errors[0] + errors[1]) / top.size, errors[0] * 10 / TOP, (double) within / top.size,
		   (double) select_nth(widths, top.size, top.size / 2) / 1000,
		   (double) summary_unlisted_max(&counts) / (double) unlisted, stored.size);
}

static bool
is_wanted(const char *name, char *const *words)
{
	while (*words != NULL && strstr(name, *words) != NULL)
		words++;
	return *words == NULL;
}

static void
run_cells(size_t stream, Others others, uint32_t row_count, char *const *words)
{
	Arena *const arena = arena_create();
	Rows rows = {.count = 0};
	Writer parts[HOURS];
	uint32_t count = 0;

	for (size_t i = 0; i < LENGTH_OF(merges); i++)
	{
		char name[100];

		snprintf(name, sizeof(name), "%s\t%s\t%s", streams[stream].name, others_names[others],
				 merges[i].name);
		if (!is_wanted(name, words))
			continue;
		if (rows.count == 0)
			rows = generate(streams[stream].key_at, others, row_count, arena);

		const clock_t began = clock();

		for (uint64_t j = 0; count != merges[i].parts && j < merges[i].parts; j++)
			parts[j] = build(rows.rows + j * row_count / merges[i].parts,
							 rows.rows + (j + 1) * row_count / merges[i].parts, arena);
		count = merges[i].parts;

		const Writer merged = merges[i].merge(parts, count, arena);
		const double seconds = (double) (clock() - began) / CLOCKS_PER_SEC;

		printf("%s", name);
		score(merged, &rows, arena);
		printf("\t%.2f\n", seconds);
		fflush(stdout);
	}
	arena_destroy(arena);
}

int
main(int argc, char **argv)
{
	uint32_t rows = 2000 * HOURS;
	uint64_t seed = 1;

	for (int option; (option = getopt(argc, argv, "r:s:")) != -1;)
	{
		if (option == 'r')
			rows = (uint32_t) strtoul(optarg, NULL, 10);
		else if (option == 's')
			seed = strtoull(optarg, NULL, 10);
		else
			rows = 0;
	}
	if (rows < HOURS || rows > INT32_MAX)
	{
		fprintf(stderr, "usage: spread [-r ROWS] [-s SEED] [WORD...], with %d rows or more\n",
				HOURS);
		return 2;
	}
	printf("stream\tothers\tmerge\tprecision\tare\ttop_100_are\twithin\twidth\tunlisted\tbytes"
		   "\tseconds\n");
	for (size_t stream = 0; stream < LENGTH_OF(streams); stream++)
	{
		for (Others others = 0; others < OTHERS_KINDS; others++)
		{
			random_state = seed << 40;
			run_cells(stream, others, rows, argv + optind);
		}
	}
	return 0;
}
