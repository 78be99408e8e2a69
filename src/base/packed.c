/*
 * packed.c
 *		An array of counts that are no wider than the largest of them needs.
 */
#include "base/packed.h"

/* All items start as 0. */
void
packed_init(Packed *packed, uint32_t length, uint32_t bits, Arena *arena)
{
	*packed = (Packed){
		.limit = UINT64_MAX >> (64 - bits), .length = length, .bits = bits, .arena = arena};
	packed->items = arena_zero(arena, packed_bytes(packed));
}

static ALWAYS_INLINE void
copy_items(const Packed *to, uint32_t to_bits, const Packed *from, uint32_t from_bits,
		   uint32_t fold)
{
	void *const items = to->items;
	const void *const old = from->items;
	const uint32_t length = to->length;

	for (uint32_t index = 0; index < length; index++)
	{
		uint64_t most = 0;

		host_poll_at(index);
		for (uint32_t i = 0; i < fold; i++)
			most = max_u64(most, packed_load(old, index * fold + i, from_bits));
		packed_bump(items, index, most, to_bits);
	}
}

/*
 * Makes every item large enough for "value", which is above the limit.  Each
 * run of "fold" neighbours becomes one item, the largest of them; "fold" must
 * divide the length.
 */
void
packed_widen(Packed *packed, uint64_t value, uint32_t fold)
{
	const Packed old = *packed;

	packed_init(packed, old.length / fold, packed_bits_for(value), old.arena);

	/* Nearly every stream takes this step, on its largest array, so it is compiled apart. */
	if (old.bits == 4 && packed->bits == 8 && fold == 2)
		copy_items(packed, 8, &old, 4, 2);
	else
		copy_items(packed, packed->bits, &old, old.bits, fold);
	arena_free(old.items);
}
