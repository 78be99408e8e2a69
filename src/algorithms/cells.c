/*
 * cells.c
 *		The keys that an algorithm tracks by name, and their bounds.
 */
#include "algorithms/cells.h"

#define CACHE_LINE 64

/* The result lasts as long as the arena: it cannot be given to arena_free(). */
void *
cache_aligned_zeros(Arena *arena, size_t size)
{
	uint8_t *const block = arena_zero(arena, size + CACHE_LINE - 1);

	return block + (0 - (uintptr_t) block) % CACHE_LINE;
}

void
cells_init(Cells *cells, uint32_t size, uint32_t counters, uint32_t counter_bits, Arena *arena)
{
	*cells = (Cells){.size = size,
					 .keys = cache_aligned_zeros(arena, sizeof(Key) * size),
					 .counts = cache_aligned_zeros(arena, sizeof(uint64_t) * size),
					 .pasts = ARENA_ZEROS(arena, Past, size),
					 .store = {.arena = arena},
					 .buckets = {.start = cells}};
	ledger_init(&cells->ledger, counters, counter_bits, arena);
}

void
cells_enable_scores(Cells *cells)
{
	cells->offsets = cache_aligned_zeros(cells->store.arena, sizeof(uint64_t) * cells->size);
}
