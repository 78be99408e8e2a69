/*
 * overflow.c
 *		Where a union keeps the weight of keys that it has no room to track.
 */
#include "core/merge/overflow.h"

/* At least this many slots for each key of workspace: 1.25 MB by default, and at most 80 MB. */
#define SLOTS_PER_KEY 8
#define MAX_SLOTS (1 << 24)

/* The width is that of the counters times a power of two, so that it folds into them evenly. */
void
overflow_init(Overflow *overflow, const Settings *settings, Arena *arena)
{
	uint32_t width = settings_width(settings);

	while (width < (uint64_t) SLOTS_PER_KEY * settings->workspace && width <= MAX_SLOTS / 2)
		width *= 2;
	*overflow = (Overflow){.slots = ARENA_ZEROS(arena, OverflowSlot, width),
						   .tag_mask = UINT8_MAX - MOST_VOTES,
						   .width = width};
}

void
overflow_double_unit(Overflow *overflow)
{
	overflow->shift++;
	overflow->unclaimed_sum = 0;
	for (uint32_t i = 0; i < overflow->width; i++)
	{
		OverflowSlot *const slot = &overflow->slots[i];

		host_poll_at(i);
		slot->upper = (uint16_t) ((slot->upper + 1) / 2);
		slot->unclaimed /= 2;
		overflow->unclaimed_sum += slot->unclaimed;
	}
}

/* Adds to each of the draft's counters the largest of the slots that overlap it. */
void
overflow_fold(const Overflow *overflow, Draft *draft)
{
	const Guess noise = guess_of(overflow_chance(overflow) >> CHANCE_BITS);

	if (overflow->width % draft->width != 0)
		draft->model = COUNTERS_BLURRED;
	for (uint32_t counter = 0; counter < draft->width; counter++)
	{
		const Span span = mark_span(counter, draft->width, overflow->width);
		const OverflowSlot *const end = overflow->slots + span.last + 1;
		uint64_t upper = 0;
		uint64_t unclaimed = 0;

		host_poll_at(counter);
		for (const OverflowSlot *slot = overflow->slots + span.first; slot < end; slot++)
		{
			upper = max_u64(upper, slot->upper);
			unclaimed = max_u64(unclaimed, slot->unclaimed);
		}
		upper = min_u64(upper << overflow->shift, COUNT_MAX);
		unclaimed <<= overflow->shift;
		draft->uppers[counter] = min_u64(draft->uppers[counter] + upper, COUNT_MAX);
		draft->excesses[counter] =
			max_i64(guess_add(draft->excesses[counter], guess_of(unclaimed) - noise), 0);
	}
}
