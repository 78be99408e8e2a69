/*
 * host.c
 *		base/host.h inside the server: an Arena is a MemoryContext.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#pragma GCC visibility push(hidden)
#include "base/host.h"
#include "pg/datum/host.h"
#pragma GCC visibility pop

/* Longer than any message of the core, which may name two kinds of row. */
#define MESSAGE_BYTES 2048

/* Twice this covers a union of the default size; see keep_working_memory(). */
#define WORKING_BYTES ((Size) 3 * 1024 * 1024)

uint64_t host_secret;

/*
 * A union or a finalize allocates a few megabytes in pieces, and frees them.  glibc
 * returns that much to the kernel each time, and faulting it back in can take
 * longer than the work.  But it keeps up to twice the largest block that it has
 * seen freed, as after any large sort, so show it one.  No page is touched.
 */
static void
keep_working_memory(void)
{
	pfree(palloc(WORKING_BYTES));
}

void
host_init(void)
{
	keep_working_memory();
	if (!pg_strong_random(&host_secret, sizeof(host_secret)))
		ereport(ERROR,
				(errcode(ERRCODE_INTERNAL_ERROR), errmsg("could not generate a random seed")));
}

void *
arena_alloc(Arena *arena, size_t size)
{
	return MemoryContextAllocHuge((MemoryContext) arena, size);
}

void *
arena_zero(Arena *arena, size_t size)
{
	return memset(arena_alloc(arena, size), 0, size);
}

void
arena_free(void *pointer)
{
	pfree(pointer);
}

void
host_fail(Failure failure, const char *hint, const char *format, ...)
{
	static const int codes[] = {[FAILURE_ARGUMENT] = ERRCODE_INVALID_PARAMETER_VALUE,
								[FAILURE_OVERFLOW] = ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
								[FAILURE_DAMAGED] = ERRCODE_INVALID_BINARY_REPRESENTATION,
								[FAILURE_MISMATCH] = ERRCODE_DATATYPE_MISMATCH,
								[FAILURE_LIMIT] = ERRCODE_PROGRAM_LIMIT_EXCEEDED};
	char message[MESSAGE_BYTES];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	ereport(ERROR, (errcode(codes[failure]), errmsg_internal("%s", message),
					hint != NULL ? errhint("%s", hint) : 0));
	pg_unreachable();
}

void
host_poll(void)
{
	CHECK_FOR_INTERRUPTS();
}
