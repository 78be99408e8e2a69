/*
 * check.c
 *		Assertions.
 */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "check.h"

Arena *test_arena;

static char current_note[512];

void
note(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(current_note, sizeof(current_note), format, arguments);
	va_end(arguments);
}

void
check_failed(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	fprintf(stderr, "# %s:%d: failed: ", file, line);
	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fprintf(stderr, "\n#   %s\n", current_note);
	abort();
}

void
check_order(uint64_t a, uint64_t b, bool equal, const char *file, int line, const char *text)
{
	if (equal ? a != b : a > b)
		check_failed(file, line, "%s, with %" PRIu64 " and %" PRIu64, text, a, b);
}

void
check_near(double a, double b, double margin, const char *file, int line, const char *text)
{
	if (!(fabs(a - b) <= margin))
		check_failed(file, line, "%s, with %.9g and %.9g, and a margin of %g", text, a, b, margin);
}

void
check_fails(void (*body)(void *context), void *context, Failure failure, const char *words,
			const char *file, int line)
{
	HostError error;

	if (host_try(body, context, &error))
		check_failed(file, line, "no failure, where \"%s\" was expected", words);
	if (error.failure != failure || strstr(error.message, words) == NULL)
		check_failed(file, line, "failure %d \"%s\", where %d \"%s\" was expected", error.failure,
					 error.message, failure, words);
}
