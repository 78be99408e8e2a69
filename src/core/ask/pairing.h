/*
 * pairing.h
 *		Walks over the keys that either of two summaries names, in byte order.
 *
 * A list of the largest changes picks out the keys whose estimates are most wrong.
 * A key that had 13 and then 30 may have been unnamed at first, with an estimate
 * of 0 and an upper bound of 13, and would top the list with a rise of 30.  Nothing
 * in the sketches tells it from a key that is new.  So for such a list, the side
 * without a name gets the benefit of the doubt: see pairing_least_change().
 */
#ifndef SKETCH_PAIRING_H
#define SKETCH_PAIRING_H

#include "core/summary/summary.h"

typedef struct Pairing
{
	const Summary *old;
	const Summary *new;
	uint32_t old_next;
	uint32_t new_next;
	uint64_t old_weakest; /* see weakest_name() */
	uint64_t new_weakest;

	/* The present key.  A side that does not name it gives what its counters say. */
	Key key;
	bool old_names;
	bool new_names;
	Count before;
	Count after;
} Pairing;

/*
 * The count of the weakest name, which a key without a name is unlikely to pass, or 0 if there is
 * none.  The estimate of a spread leaves out the values that the parts of a union have dropped, so
 * there it is the upper bound.
 */
static inline uint64_t
weakest_name(const Summary *summary)
{
	if (summary->shape.measure != MEASURE_SPREAD || summary->name_count == 0)
		return summary_weakest_estimate(summary);

	uint64_t weakest = UINT64_MAX;

	for (uint32_t i = 0; i < summary->name_count; i++)
		weakest = min_u64(weakest, summary->names[i].count.upper);
	return weakest;
}

/* Refuses two summaries whose keys or counts mean different things. */
static inline Pairing
pairing_start(const Summary *old, const Summary *new, Arena *scratch)
{
	shape_check_comparable(&old->shape, &new->shape, scratch);
	return (Pairing){
		.old = old, .new = new, .old_weakest = weakest_name(old), .new_weakest = weakest_name(new)};
}

/* Moves to the next key.  Returns false after the last. */
static inline bool
pairing_next(Pairing *pairing)
{
	const Summary *const old = pairing->old;
	const Summary *const new = pairing->new;
	const uint32_t i = pairing->old_next;
	const uint32_t j = pairing->new_next;
	int order = i == old->name_count ? 1 : -1;

	if (i == old->name_count && j == new->name_count)
		return false;
	host_poll_at((size_t) i + j);
	if (i < old->name_count && j < new->name_count)
		order = key_compare(&old->names[i].key, &new->names[j].key);

	pairing->key = order <= 0 ? old->names[i].key : new->names[j].key;
	pairing->old_names = order <= 0;
	pairing->new_names = order >= 0;
	pairing->before = order <= 0 ? old->names[i].count : summary_count_unnamed(old, pairing->key);
	pairing->after = order >= 0 ? new->names[j].count : summary_count_unnamed(new, pairing->key);
	pairing->old_next += order <= 0;
	pairing->new_next += order >= 0;
	return true;
}

/* Raises the estimate of a key without a name toward "goal", as far as is plausible. */
static inline void
raise_unnamed(Count *count, uint64_t goal, uint64_t weakest)
{
	const uint64_t most = weakest > 0 ? min_u64(count->upper, weakest) : count->upper;

	count->estimate = max_u64(count->estimate, min_u64(goal, most));
}

/*
 * Moves the estimate of a side that does not name the key up toward the value that
 * would mean no change, but not past its upper bound or that side's weakest name.
 */
static inline void
pairing_least_change(Pairing *pairing, uint64_t unchanged_before, uint64_t unchanged_after)
{
	if (!pairing->old_names)
		raise_unnamed(&pairing->before, unchanged_before, pairing->old_weakest);
	if (!pairing->new_names)
		raise_unnamed(&pairing->after, unchanged_after, pairing->new_weakest);
}

#endif
