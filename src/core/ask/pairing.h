/*
 * pairing.h
 *		Walks over the keys that either of two summaries names, in byte order.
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

	/* The present key.  A side that does not name it gives what its counters say. */
	Key key;
	bool old_names;
	bool new_names;
	Count before;
	Count after;
} Pairing;

/* Refuses two summaries whose keys or counts mean different things. */
static inline Pairing
pairing_start(const Summary *old, const Summary *new, Arena *scratch)
{
	shape_check_comparable(&old->shape, &new->shape, scratch);
	return (Pairing){.old = old, .new = new};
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

#endif
