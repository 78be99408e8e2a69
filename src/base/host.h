/*
 * host.h
 *		What the sketch needs from the program that it runs in.
 *
 * src/base, src/algorithms and src/core know nothing of PostgreSQL.  They are
 * linked with one implementation of this header: src/pg/datum/host.c in the server,
 * another in the C tests.
 */
#ifndef SKETCH_HOST_H
#define SKETCH_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LIKELY(condition) __builtin_expect((condition) != 0, 1)
#define UNLIKELY(condition) __builtin_expect((condition) != 0, 0)

/* A function that only prefetches needs this: GCC sees no effect in it, and may drop the call. */
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))

/*
 * Memory that the host frees as a whole.  Code here frees only what it
 * outgrows, so it can be left by host_fail() or host_poll() at any point.
 * Allocation never returns NULL.
 */
typedef struct Arena Arena;

extern void *arena_alloc(Arena *arena, size_t size);
extern void *arena_zero(Arena *arena, size_t size);
extern void arena_free(void *pointer);

#define ARENA_ARRAY(arena, type, count) ((type *) arena_alloc(arena, sizeof(type) * (count)))
#define ARENA_ZEROS(arena, type, count) ((type *) arena_zero(arena, sizeof(type) * (count)))

typedef enum Failure
{
	FAILURE_ARGUMENT, /* a bad setting or argument */
	FAILURE_OVERFLOW, /* a count past 2^63 - 1 */
	FAILURE_DAMAGED,  /* bytes that are no sketch */
	FAILURE_MISMATCH, /* sketches or keys that do not go together */
	FAILURE_LIMIT	  /* something too large */
} Failure;

/* Abandons the operation.  "hint" names the cure, or is NULL. */
extern void host_fail(Failure failure, const char *hint, const char *format, ...)
	__attribute__((noreturn, format(printf, 3, 4)));

/* Called from long loops; does not return if the user has cancelled. */
extern void host_poll(void);

static inline void
host_poll_at(size_t iteration)
{
	if (UNLIKELY((iteration & 0xFFF) == 0xFFF))
		host_poll();
}

/*
 * A random number, fixed for the life of the process.  It seeds the hash
 * tables in memory, so that chosen keys cannot make them slow, and has no
 * effect on any result.
 */
extern uint64_t host_secret;

#endif
