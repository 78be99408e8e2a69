/*
 * summary.c
 *		A finished sketch in memory.
 */
#include "core/summary/kind.h"
#include "core/summary/summary.h"

/* Refuses two sketches whose keys or counts mean different things. */
void
shape_check_comparable(const Shape *a, const Shape *b, Arena *scratch)
{
	static const char hint[] = "Cast the values to one type when building the sketches.";

	if (shape_is_empty(a) || shape_is_empty(b))
		return;
	if (a->measure != b->measure)
		host_fail(FAILURE_MISMATCH, NULL, "cannot combine a %s sketch with a %s sketch",
				  measure_name(a->measure), measure_name(b->measure));
	if (strcmp(a->kind, b->kind) != 0)
		host_fail(FAILURE_MISMATCH, hint, "cannot combine a sketch of %s keys with one of %s keys",
				  kind_describe(a->kind, scratch), kind_describe(b->kind, scratch));
	if (strcmp(a->other_kind, b->other_kind) != 0)
		host_fail(FAILURE_MISMATCH, hint,
				  "cannot combine a spread sketch over %s values with one over %s values",
				  kind_describe(a->other_kind, scratch), kind_describe(b->other_kind, scratch));
}

/* The shape of a union.  Its kinds point into "a" or "b". */
Shape
shape_union(const Shape *a, const Shape *b, Arena *scratch)
{
	Shape shape = shape_is_empty(a) ? *b : *a;

	shape.settings = settings_larger(&a->settings, &b->settings);
	shape_check_comparable(a, b, scratch);
	return shape;
}

const NamedKey *
summary_find(const Summary *summary, Key key)
{
	uint32_t low = 0;
	uint32_t high = summary->name_count;

	while (low < high)
	{
		const uint32_t middle = (low + high) / 2;
		const int order = key_compare(&summary->names[middle].key, &key);

		if (order == 0)
			return &summary->names[middle];
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

/* The smallest estimate of a name, or 0 if there is no name. */
uint64_t
summary_weakest_estimate(const Summary *summary)
{
	uint64_t weakest = summary->name_count > 0 ? UINT64_MAX : 0;

	for (uint32_t i = 0; i < summary->name_count; i++)
		weakest = min_u64(weakest, summary->names[i].count.estimate);
	return weakest;
}

/* The value of the mark at a hash, or 0. */
static uint64_t
mark_at(const Marks *marks, uint64_t hash)
{
	const uint32_t position = hash_position(hash, marks->width);
	uint32_t first = 0;

	if (marks->count == 0)
		return 0;
	for (uint32_t left = marks->count; left > 1; left -= left / 2)
		first += marks->positions[first + left / 2] <= position ? left / 2 : 0;
	return marks->positions[first] == position ? marks->values[first] : 0;
}

Count
summary_count_unnamed(const Summary *summary, Key key)
{
	if (summary->exact)
		return (Count){0, 0, 0};

	const Counters *const counters = &summary->counters;
	const uint64_t hash = key_hash(key, summary->shape.settings.seed);
	const Level level = counters->levels[counters->level_of[hash_position(hash, counters->width)]];
	const uint64_t mark = mark_at(&summary->marks, hash);
	const uint64_t upper = min_u64(level.upper + mark, summary_unlisted_max(summary));
	const uint64_t estimate = min_u64(mark > 0 ? mark : guess_round(level.guess), upper);

	return (Count){.estimate = summary->estimate_cap > 0 ? min_u64(estimate, summary->estimate_cap)
														 : estimate,
				   .upper = upper};
}

Count
summary_count(const Summary *summary, Key key)
{
	const NamedKey *const name = summary_find(summary, key);

	return name != NULL ? name->count : summary_count_unnamed(summary, key);
}
