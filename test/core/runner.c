/*
 * runner.c
 *		Runs the tests whose names contain the argument, and prints TAP.
 *
 * Each test has a process and a random sequence of its own, so a crash fails
 * only that test, and it behaves the same when it is run alone.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "input.h"

static Test *tests;
static Test **tests_end = &tests;

void
test_register(Test *test)
{
	*tests_end = test;
	tests_end = &test->next;
}

static uint64_t
from_environment(const char *name)
{
	const char *const value = getenv(name);

	return value != NULL ? strtoull(value, NULL, 10) : 1;
}

uint32_t
test_rounds(uint32_t usual)
{
	return usual * (uint32_t) max_u64(from_environment("SKETCH_TEST_SCALE"), 1);
}

static bool
passes(const Test *test, AlgorithmId algorithm, const char *name)
{
	int status;

	fflush(stdout);

	const pid_t child = fork();

	if (child == 0)
	{
		test_arena = arena_create();
		dice_seed(XXH3_64bits_withSeed(name, strlen(name), from_environment("SKETCH_TEST_SEED")));
		if (test->run != NULL)
			test->run();
		else
			test->run_for(algorithm);
		_exit(EXIT_SUCCESS);
	}
	return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int
main(int argc, char **argv)
{
	bool all_passed = true;

	for (const Test *test = tests; test != NULL; test = test->next)
	{
		for (int id = 0; id < (test->run != NULL ? 1 : ALGORITHM_COUNT); id++)
		{
			char name[200];

			snprintf(name, sizeof(name), "%s%s%s", test->name, test->run != NULL ? "" : "/",
					 test->run != NULL ? "" : algorithms[id]->name);
			if (argc > 1 && strstr(name, argv[1]) == NULL)
				continue;

			const bool passed = passes(test, (AlgorithmId) id, name);

			printf("%s - %s\n", passed ? "ok" : "not ok", name);
			all_passed &= passed;
		}
	}
	return all_passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
