/*
 * image.c
 *		A finished spread sketch in memory.
 */
#include "core/spread/image.h"

uint16_t *
spread_others_by_coupon(const SpreadImage *image, Arena *arena)
{
	if (image->others.threshold != SAMPLE_ALL)
		return NULL;

	uint16_t *const others_at = ARENA_ZEROS(arena, uint16_t, (size_t) COUPON_END);

	for (uint32_t i = 0; i < image->others.size; i++)
		others_at[coupon_of(image->others.entries[i].rank)]++;
	return others_at;
}

/* The first "wanted" entries.  A threshold must not part two of one hash, so it may leave fewer. */
Sample
spread_sample_cut(Sample sample, uint32_t wanted)
{
	if (wanted == 0)
		sample.threshold = 0;
	else if (sample.size > wanted)
		sample.threshold = max_u64(sample.entries[wanted].rank, 1);
	sample.size = (uint32_t) min_u64(sample.size, wanted);
	while (sample.size > 0 && sample.entries[sample.size - 1].rank >= sample.threshold)
		sample.size--;
	return sample;
}

/*
 * Where the other values are listed, it is known which coupons several of them
 * share.  If a key has the share p of all values, a coupon that it holds and that
 * two values share stands for both with the chance p / (2 - p).  A few rounds
 * solve that for p.
 */
uint64_t
spread_set_values(const Coupons *set, const uint16_t *others_at, uint32_t others)
{
	uint64_t most = 0;

	if (others_at == NULL || set->floor > 0)
		return coupons_values(set);
	for (uint32_t i = 0; i < set->size; i++)
		most += max_u64(others_at[set->items[i]], 1);

	const uint64_t all = max_u64(others, most);
	uint64_t values = most;

	for (uint32_t round = 0; round < 4 && most > set->size; round++)
	{
		const uint64_t divisor = 2 * all - values;

		values = set->size + ((most - set->size) * values + divisor / 2) / divisor;
	}
	return values;
}

uint32_t
spread_image_salt(const SpreadImage *image)
{
	const Ranked *const lowest = image->pairs.entries;

	if (image->pairs.size == 0)
		return 0;
	return (uint32_t) key_hash_short(key_of_word(lowest->rank, sizeof(uint64_t)), lowest->item);
}
