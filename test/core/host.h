/*
 * host.h
 *		What programs outside the server get from their host, beyond base/host.h.
 */
#ifndef SKETCH_TEST_HOST_H
#define SKETCH_TEST_HOST_H

#include "base/host.h"

extern Arena *arena_create(void);
extern void arena_reset(Arena *arena);
extern void arena_destroy(Arena *arena);

/* The bytes that the arena holds now. */
extern size_t arena_bytes(const Arena *arena);

/* Over all arenas.  A program may set "peak_bytes" and "polls" to start a measurement. */
typedef struct HostUsage
{
	size_t bytes;
	size_t peak_bytes;
	uint64_t polls;
} HostUsage;

extern HostUsage host_usage;

/* If not 0, host_poll() cancels the operation when host_usage.polls reaches this. */
extern uint64_t host_cancel_at;

typedef struct HostError
{
	bool cancelled; /* by host_poll(); otherwise the rest is host_fail()'s */
	Failure failure;
	const char *hint;
	char message[2048];
} HostError;

/*
 * Calls body(context), and returns false, with *error filled in, if it was
 * abandoned.  Calls may nest.  Outside of one, a failure aborts the program.
 */
extern bool host_try(void (*body)(void *context), void *context, HostError *error);

#endif
