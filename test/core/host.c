/*
 * host.c
 *		base/host.h over malloc(), for the tests, the fuzzer and the benchmarks.
 *
 * Each allocation is a block of its own, and its header is poisoned, so that
 * AddressSanitizer sees an access one byte outside it on either side.
 */
#include <setjmp.h>
#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define WITH_ASAN
#endif
#endif

#if defined(WITH_ASAN) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void) 0)
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void) 0)
#endif

typedef struct Block
{
	alignas(max_align_t) Arena *arena;
	size_t slot; /* in arena->blocks */
	size_t size;
} Block;

struct Arena
{
	Block **blocks;
	size_t count;
	size_t allocated;
	size_t bytes;
};

typedef struct Catcher
{
	jmp_buf jump;
	HostError *error;
	struct Catcher *outer;
} Catcher;

uint64_t host_secret = UINT64_C(0x243F6A8885A308D3);
HostUsage host_usage;
uint64_t host_cancel_at;

static Catcher *catcher;

static void *
allocated_or_abort(void *pointer)
{
	if (pointer == NULL)
	{
		fputs("out of memory\n", stderr);
		abort();
	}
	return pointer;
}

static Block
block_read(const Block *block)
{
	ASAN_UNPOISON_MEMORY_REGION(block, sizeof(Block));

	const Block header = *block;

	ASAN_POISON_MEMORY_REGION(block, sizeof(Block));
	return header;
}

static void
block_write(Block *block, Block header)
{
	ASAN_UNPOISON_MEMORY_REGION(block, sizeof(Block));
	*block = header;
	ASAN_POISON_MEMORY_REGION(block, sizeof(Block));
}

Arena *
arena_create(void)
{
	return allocated_or_abort(calloc(1, sizeof(Arena)));
}

void
arena_reset(Arena *arena)
{
	while (arena->count > 0)
		free(arena->blocks[--arena->count]);
	host_usage.bytes -= arena->bytes;
	arena->bytes = 0;
}

void
arena_destroy(Arena *arena)
{
	arena_reset(arena);
	free(arena->blocks);
	free(arena);
}

size_t
arena_bytes(const Arena *arena)
{
	return arena->bytes;
}

void *
arena_alloc(Arena *arena, size_t size)
{
	Block *const block =
		allocated_or_abort(size < SIZE_MAX / 2 ? malloc(sizeof(Block) + size) : NULL);

	if (arena->count == arena->allocated)
	{
		arena->allocated = arena->allocated * 2 + 16;
		arena->blocks =
			allocated_or_abort(realloc(arena->blocks, arena->allocated * sizeof(Block *)));
	}
	block_write(block, (Block){.arena = arena, .slot = arena->count, .size = size});
	arena->blocks[arena->count++] = block;
	arena->bytes += size;
	host_usage.bytes += size;
	if (host_usage.bytes > host_usage.peak_bytes)
		host_usage.peak_bytes = host_usage.bytes;
	return block + 1;
}

void *
arena_zero(Arena *arena, size_t size)
{
	return memset(arena_alloc(arena, size), 0, size);
}

/* Like pfree(), this does not accept NULL. */
void
arena_free(void *pointer)
{
	Block *const block = (Block *) pointer - 1;
	const Block header = block_read(block);
	Arena *const arena = header.arena;
	Block *const last = arena->blocks[--arena->count];

	block_write(last, (Block){.arena = arena, .slot = header.slot, .size = block_read(last).size});
	arena->blocks[header.slot] = last;
	arena->bytes -= header.size;
	host_usage.bytes -= header.size;
	free(block);
}

static __attribute__((noreturn)) void
abandon(const HostError *error)
{
	if (catcher == NULL)
	{
		fprintf(stderr, "unexpected failure: %s\n", error->message);
		abort();
	}
	*catcher->error = *error;
	longjmp(catcher->jump, 1);
}

void
host_fail(Failure failure, const char *hint, const char *format, ...)
{
	HostError error = {.failure = failure, .hint = hint};
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error.message, sizeof(error.message), format, arguments);
	va_end(arguments);
	abandon(&error);
}

void
host_poll(void)
{
	if (++host_usage.polls == host_cancel_at)
		abandon(&(HostError){.cancelled = true, .message = "cancelled"});
}

bool
host_try(void (*body)(void *context), void *context, HostError *error)
{
	Catcher here = {.error = error, .outer = catcher};

	catcher = &here;
	if (setjmp(here.jump) != 0)
	{
		catcher = here.outer;
		return false;
	}
	body(context);
	catcher = here.outer;
	return true;
}
