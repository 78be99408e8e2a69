/*
 * add_row.c
 *		Adds one row to a finished count sketch.
 *
 * A union with a sketch of that row gives the answer, but it chooses all names,
 * marks and levels again, which takes milliseconds and nearly always changes
 * nothing.  A row of a named key only raises that name, and a row of a light key
 * only raises or adds a mark.  So that is tried first.  The union is left for a key
 * that may deserve a name or a place in the sample, and for a sketch that has run
 * out of bytes; it then drops enough marks to make room for many more rows.
 */
#include "core/accumulate/accumulator.h"
#include "core/accumulate/add_row.h"
#include "core/accumulate/finalize.h"

/* A copy of an array of "count" items, which has a gap for one more at "place" if that "is_new". */
static void *
copy_with_gap(const void *array, size_t item_size, uint32_t count, uint32_t place, bool is_new,
			  Arena *arena)
{
	uint8_t *const copy = arena_alloc(arena, ((size_t) count + is_new) * item_size);

	memcpy(copy, array, place * item_size);
	memcpy(copy + (place + is_new) * item_size, (const uint8_t *) array + place * item_size,
		   (count - place) * item_size);
	return copy;
}

static void
add_to_name(Summary *summary, Key key, uint64_t weight, Arena *arena)
{
	uint32_t place = 0;

	while (place < summary->name_count && key_compare(&summary->names[place].key, &key) < 0)
		host_poll_at(place++);

	const bool is_new = place == summary->name_count || !key_equal(summary->names[place].key, key);
	const Count count = is_new ? (Count){0, 0, 0} : summary->names[place].count;

	summary->names =
		copy_with_gap(summary->names, sizeof(NamedKey), summary->name_count, place, is_new, arena);
	summary->name_count += is_new;
	summary->names[place] =
		(NamedKey){key, {count.lower + weight, count.estimate + weight, count.upper + weight}};
}

/* Returns false if the key might now outweigh a name, or if there is room for more names. */
static bool
add_to_mark(Summary *summary, Key key, uint64_t hash, uint64_t weight, Arena *arena)
{
	Marks *const marks = &summary->marks;
	const Count before = summary_count_unnamed(summary, key);
	const uint32_t position = hash_position(hash, marks->width);
	uint32_t place = 0;

	if (marks->count == 0 || before.estimate + weight >= summary->estimate_cap ||
		summary->name_count < summary->shape.settings.capacity)
		return false;
	while (place < marks->count && marks->positions[place] < position)
		place++;

	const bool is_new = place == marks->count || marks->positions[place] != position;
	const uint64_t value = is_new ? 0 : marks->values[place];

	marks->positions =
		copy_with_gap(marks->positions, sizeof(uint32_t), marks->count, place, is_new, arena);
	marks->values =
		copy_with_gap(marks->values, sizeof(uint64_t), marks->count, place, is_new, arena);
	marks->count += is_new;
	marks->positions[place] = position;
	marks->values[place] = value + weight;
	marks->ceiling = max_u64(summary_unlisted_max(summary), before.upper + weight);
	return true;
}

/* Returns false if the key belongs in the sample and is not yet there. */
static bool
add_to_sample(Sample *sample, uint64_t hash, uint64_t weight, Arena *arena)
{
	const Ranked *const entry = sample_find(sample, sample_hash(hash));

	if (entry == NULL)
		return sample_shorten(sample_hash(hash), sample_precision(sample)) >= sample->threshold;

	const size_t place = (size_t) (entry - sample->entries);

	sample->entries = copy_array(sample->entries, sample->size * sizeof(Ranked), arena);
	sample->entries[place].item += weight;
	return true;
}

/* Returns false, with the summary half changed, if this takes a union. */
static bool
add_directly(Summary *summary, Key key, uint64_t weight, Arena *arena)
{
	const uint64_t hash = key_hash(key, summary->shape.settings.seed);

	/* Format 1 has longer hashes in its sample, and no marks. */
	if (summary->name_count == 0 || summary->version == 1 || summary->total + weight > COUNT_MAX)
		return false;
	if (!summary->exact && !add_to_sample(&summary->sample, hash, weight, arena))
		return false;
	if (summary->exact || summary_find(summary, key) != NULL)
		add_to_name(summary, key, weight, arena);
	else if (!add_to_mark(summary, key, hash, weight, arena))
		return false;
	summary->total += weight;
	if (!summary->exact)
		summary->estimate_cap = summary_weakest_estimate(summary);
	return summary_is_within_budget(summary, arena);
}

Summary
summary_add_row(const Summary *summary, const Shape *shape, Key key, uint64_t weight, Arena *arena)
{
	Summary changed = *summary;

	if (shape->measure == MEASURE_COUNT && add_directly(&changed, key, weight, arena))
		return changed;

	Accumulator *const accumulator = ARENA_ARRAY(arena, Accumulator, 1);

	accumulator_init(accumulator, shape, arena);
	accumulator_merge(accumulator, summary, arena);
	accumulator_add(accumulator, key, weight, arena);
	return accumulator_finalize(accumulator, false, arena);
}
