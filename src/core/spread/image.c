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
