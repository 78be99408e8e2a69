/*
 * digest.c
 *		Prints a hash of many sketches' bytes, and of what they say when read
 *		back.  Every build on every CPU must print the same.
 *
 * The argument, if there is one, is the MATCH_PATH that the build must have.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "algorithms/match.h"
#include "prefixes.h"
#include "specimens.h"

#define ROUNDS 30

static uint64_t
mix(uint64_t digest, Count count)
{
	return ((digest * 31 + count.lower) * 31 + count.estimate) * 31 + count.upper;
}

/* A spread sketch's answers pass through floating point, so only its bytes are compared. */
static void
print_digest(Stored stored)
{
	const Summary summary = stored_open(stored);
	uint64_t answers = summary.total;

	CHECK(stored_equal(stored_encode(&summary), stored));
	for (uint32_t i = 0; i < summary.name_count; i++)
		answers = mix(answers ^ key_hash(summary.names[i].key, 0), summary.names[i].count);
	for (uint64_t i = 0; i < 100 && summary.shape.measure == MEASURE_COUNT; i++)
		answers = mix(answers, summary_count(&summary, key_of_word(i, 4)));
	printf("%s %s, %zu bytes %016" PRIx64 ", answers %016" PRIx64 "\n",
		   algorithms[summary.shape.settings.algorithm]->name, measure_name(summary.shape.measure),
		   stored.size, (uint64_t) XXH3_64bits(stored.data, stored.size), answers);
}

static void
print_round(AlgorithmId algorithm, Measure measure)
{
	const Input input = measure == MEASURE_PREFIX ? input_random_prefixes(1000, 3000)
												  : input_random(measure, 1000, 3000);
	Settings settings = settings_random(algorithm, 100);
	Settings other = settings_random(algorithm, 100);

	settings.seed = other.seed = dice(2) == 0 ? 0 : dice_bits();

	const Stored parts[] = {sketch_build(&settings, &input), sketch_of_parts(&other, &input, 3)};

	print_digest(parts[0]);
	print_digest(parts[1]);
	print_digest(sketch_resize(parts[0], &other));
	if (stored_open(parts[0]).total <= COUNT_MAX / 2)
		print_digest(sketch_union(parts, LENGTH_OF(parts)));
}

/* Large enough to be pruned and thinned, with other values that are listed and that are not. */
static void
print_large_spread(uint32_t others)
{
	const Settings defaults = settings_of(ALGORITHM_HEAVYCACHE, 0);
	Input input = input_create(KEYS_TEXT, 100000, ORDER_SHUFFLED, 200000);

	input_pair(&input, others);
	print_digest(sketch_of_parts(&defaults, &input, 2));
}

int
main(int argc, char **argv)
{
	CHECK(argc < 2 || strcmp(argv[1], MATCH_PATH) == 0);
	test_arena = arena_create();
	specimens_visit(print_digest);
	print_large_spread(1000);
	print_large_spread(1000000);
	for (int id = 0; id < ALGORITHM_COUNT; id++)
	{
		const Settings defaults = settings_of((AlgorithmId) id, 0);
		const Input input = input_create(KEYS_TEXT, 100000, ORDER_UNIFORM, 100000);

		print_digest(sketch_build(&defaults, &input));
		for (int round = 0; round < ROUNDS; round++)
		{
			arena_reset(test_arena);
			print_round((AlgorithmId) id, round % 5 == 0 ? MEASURE_SPREAD : MEASURE_COUNT);
		}
		print_round((AlgorithmId) id, MEASURE_PREFIX);
	}
	arena_destroy(test_arena);
	return EXIT_SUCCESS;
}
