/*
 * seeds.c
 *		Writes the fuzzer's first inputs into the current directory.
 */
#include <stdio.h>
#include <stdlib.h>

#include "../core/specimens.h"

static void
write_seed(Stored specimen)
{
	static int number;
	char name[32];

	snprintf(name, sizeof(name), "seed-%d", number++);

	FILE *const file = fopen(name, "wb");

	CHECK(file != NULL);
	CHECK(fwrite(specimen.data, specimen.size - CHECKSUM_BYTES, 1, file) == 1);
	CHECK(fclose(file) == 0);
}

int
main(void)
{
	test_arena = arena_create();
	specimens_visit(write_seed);
	arena_destroy(test_arena);
	return EXIT_SUCCESS;
}
