/*
 * merger_match.c
 *		Matches one part's marks with the names of a union.
 *
 * A mark raises the upper bound of every name at its position, since it may be any
 * one's.  But it is added to the estimate of only one, the most lasting.
 */
#include "core/merge/merger_match.h"

/* How many names ahead memory is fetched. */
#define LOOKAHEAD 16

static inline Evidence *
evidence_of(const Merger *merger, Evidence *copies, SortedName name)
{
	return copies != NULL ? &copies[sorted_name_number(name)]
						  : &merged_name(merger, sorted_name_number(name))->evidence;
}

static inline bool
is_named_with(const Merger *merger, SortedName name, uint32_t list_number)
{
	return name_lists(merger, merged_name(merger, sorted_name_number(name))) >> list_number & 1;
}

/* A key that many parts name is likelier to be in one more than a key that was heavy once. */
static bool
outlasts(const Merger *merger, SortedName one, SortedName other)
{
	const MergedName *const a = merged_name(merger, sorted_name_number(one));
	const MergedName *const b = merged_name(merger, sorted_name_number(other));

	if (a->evidence.namings != b->evidence.namings)
		return a->evidence.namings > b->evidence.namings;
	return a->entry.count > b->entry.count;
}

/* Gives a mark to the names at its position, from "first" on. */
static inline void
match_mark(const Merger *merger, const MarkList *list, uint32_t list_number, uint32_t mark,
		   const SortedName *first, const SortedName *end, Evidence *copies)
{
	SortedName owner = *first;

	for (const SortedName *name = first;
		 name < end &&
		 sorted_name_position(*name, list->marks.width) == list->marks.positions[mark];
		 name++)
	{
		if (UNLIKELY(name != first) && outlasts(merger, *name, owner))
			owner = *name;
		evidence_of(merger, copies, *name)->upper_excess +=
			list->uppers[mark] * !is_named_with(merger, *name, list_number);
	}

	/* A part that names the owner has counted it, and the mark is a leftover from before that. */
	const bool is_leftover = is_named_with(merger, owner, list_number);
	Evidence *const evidence = evidence_of(merger, copies, owner);

	evidence->leftover += is_leftover * list->marks.values[mark];
	evidence->matched += !is_leftover * list->marks.values[mark];
	evidence->absorbed += !is_leftover * list->chance;
	evidence->leftovers = one_more(evidence->leftovers, is_leftover);
	evidence->matches = one_more(evidence->matches, !is_leftover);
}

/* Lists the marks that may be at a name's position, and returns how many they are. */
static uint32_t
filter_marks(const NameOrder *order, const Marks *marks, uint32_t *passed)
{
	const int shift = nesting_of(marks->width, order->filter_width);
	const uint64_t *const filter = order->filter;
	const uint32_t *const positions = marks->positions;
	const uint32_t all = marks->count;
	uint32_t count = 0;

	for (; shift < 0 && count < all; count++)
		passed[count] = count;
	for (uint32_t mark = 0; shift >= 0 && mark < all; mark++)
	{
		const uint32_t bit = positions[mark] >> shift;

		passed[count] = mark;
		count += filter[bit / 64] >> bit % 64 & 1;
	}
	return count;
}

/*
 * Adds a list to the evidence of the names, and returns which marks found a name.
 * Each step is a loop of its own, as its outcome is too random to branch on.
 */
bool *
match_list(const Merger *merger, const NameOrder *order, uint32_t list_number, Evidence *copies,
		   Arena *scratch)
{
	const MarkList list = merger->lists[list_number];
	const uint32_t width = list.marks.width;
	const int shift = nesting_of(width, order->directory_width);
	const SortedName *const names = order->names;
	bool *const claimed = ARENA_ZEROS(scratch, bool, list.marks.count);
	uint32_t *const passed = ARENA_ARRAY(scratch, uint32_t, 2 * (size_t) list.marks.count);
	uint32_t *const places = passed + list.marks.count;
	const uint32_t count = filter_marks(order, &list.marks, passed);
	uint32_t found = 0;
	uint32_t walked = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t position = list.marks.positions[passed[i]];
		uint32_t place =
			order->directory[shift >= 0
								 ? position >> shift
								 : position_span(position, width, order->directory_width).first];

		host_poll_at(i);
		place += sorted_name_position(names[place], width) < position;

		/* Never the same stretch twice, however the names crowd together. */
		if (UNLIKELY(sorted_name_position(names[place], width) < position))
		{
			place = (uint32_t) max_u64(place, walked);
			while (sorted_name_position(names[place], width) < position)
				place++;
			walked = place;
		}
		passed[found] = passed[i];
		places[found] = place;
		found += (sorted_name_position(names[place], width) == position) & (place < order->count);
	}
	for (uint32_t i = 0; i < found; i++)
	{
		const MergedName *const ahead = merged_name(
			merger, sorted_name_number(names[places[min_u64(i + LOOKAHEAD, found - 1)]]));

		__builtin_prefetch(&ahead->lists);
		__builtin_prefetch(&ahead->evidence.matches);
		claimed[passed[i]] = true;
		match_mark(merger, &list, list_number, passed[i], &names[places[i]], names + order->count,
				   copies);
	}
	arena_free(passed);
	return claimed;
}
