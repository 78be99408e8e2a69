/*
 * merger_marks.c
 *		Matches the parts' marks with the names of a union.
 *
 * Each part's marks wait in a list.  Many lists are matched at a time, against
 * the names in the order of their hashes, and then go to the overflow array.  A mark
 * raises the upper bound of every name at its position, since it may be any
 * one's.  But it is added to the estimate of only one, the heaviest.
 */
#include "core/merge/merger_marks.h"
#include "core/merge/name_order.h"

/* How many marks ahead memory is fetched. */
#define LOOKAHEAD 16

static void *
copy_array(const void *array, size_t bytes, Arena *arena)
{
	return memcpy(arena_alloc(arena, bytes), array, bytes);
}

/* A mark and its counter together bound a key by no more than the part's "unlisted_max". */
static void
limit_upper(MarkList *list, const Summary *part, uint32_t mark, Arena *arena)
{
	const Marks *const marks = &list->marks;
	const Counters *const counters = &part->counters;
	const uint32_t slot = mark_span(marks->positions[mark], marks->width, counters->width).first;
	const uint64_t most =
		summary_unlisted_max(part) - counters->levels[counters->level_of[slot]].upper;

	if (marks->values[mark] <= most)
		return;
	if (list->uppers == marks->values)
		list->uppers = copy_array(marks->values, marks->count * sizeof(uint64_t), arena);
	list->uppers[mark] = most;
}

/* Adds a list of the part's marks, and returns the weight that a key matches in it by chance. */
Chance
merger_list_marks(Merger *merger, const Summary *part)
{
	const Marks *const marks = &part->marks;
	const Counters *const counters = &part->counters;
	const uint64_t headroom =
		summary_unlisted_max(part) - counters->levels[counters->level_count - 1].upper;
	Arena *const arena = merger->arena;
	uint64_t sum = 0;

	if (merger->lists == NULL)
		merger->lists = ARENA_ARRAY(arena, MarkList, MAX_MARK_LISTS);

	MarkList *const list = &merger->lists[merger->list_count];

	list->marks = *marks;
	list->marks.positions = copy_array(marks->positions, marks->count * sizeof(uint32_t), arena);
	list->marks.values = copy_array(marks->values, marks->count * sizeof(uint64_t), arena);
	list->uppers = list->marks.values;
	for (uint32_t i = 0; i < marks->count; i++)
	{
		const uint64_t value = marks->values[i];

		sum += value;
		if (UNLIKELY(value > headroom))
			limit_upper(list, part, i, arena);
	}

	merger->list_count++;
	merger->listed_marks += marks->count;
	list->chance = chance_of(sum, marks->width);
	merger->chance += list->chance;
	return list->chance;
}

/* Gives a mark to the names at its position, from "first" on.  "bit" is its list's. */
static inline void
match_mark(const Merger *merger, const MarkList *list, uint64_t bit, uint32_t mark,
		   SortedName *first, const SortedName *end)
{
	SortedName *owner = first;

	for (SortedName *name = first;
		 name < end && sorted_name_position(name, list->marks.width) == list->marks.positions[mark];
		 name++)
	{
		if (UNLIKELY(name != owner) && merged_name(merger, name->number)->entry.count >
										   merged_name(merger, owner->number)->entry.count)
			owner = name;
		name->evidence.upper_excess += list->uppers[mark] * !(name->lists & bit);
	}

	/* A part that names the owner has counted it, and the mark is a leftover from before that. */
	const bool is_leftover = (owner->lists & bit) != 0;

	owner->evidence.leftover += is_leftover * list->marks.values[mark];
	owner->evidence.matched += !is_leftover * list->marks.values[mark];
	owner->evidence.absorbed += !is_leftover * list->chance;
}

/* The exponent of width / narrower, or -1 unless that is a whole power of two. */
static int
nesting_of(uint32_t width, uint32_t narrower)
{
	const uint32_t ratio = width / narrower;

	return width % narrower == 0 && (ratio & (ratio - 1)) == 0 ? (int) bit_length(ratio) - 1 : -1;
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
static bool *
match_list(const Merger *merger, const NameOrder *order, uint32_t list_number, Arena *scratch)
{
	const MarkList list = merger->lists[list_number];
	const uint32_t width = list.marks.width;
	const int shift = nesting_of(width, order->directory_width);
	SortedName *const names = order->names;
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
		place += sorted_name_position(&names[place], width) < position;

		/* Never the same stretch twice, however the names crowd together. */
		if (UNLIKELY(sorted_name_position(&names[place], width) < position))
		{
			place = (uint32_t) max_u64(place, walked);
			while (sorted_name_position(&names[place], width) < position)
				place++;
			walked = place;
		}
		passed[found] = passed[i];
		places[found] = place;
		found += (sorted_name_position(&names[place], width) == position) & (place < order->count);
	}
	for (uint32_t i = 0; i < found; i++)
	{
		claimed[passed[i]] = true;
		match_mark(merger, &list, UINT64_C(1) << list_number, passed[i], &names[places[i]],
				   names + order->count);
	}
	arena_free(passed);
	return claimed;
}

/*
 * Moves a list to the overflow array.  A mark that a name has claimed still raises
 * its slot's bound, because it may have belonged to another key.
 */
static void
overflow_list(Overflow *overflow, const MarkList *list, const bool *claimed)
{
	const Marks marks = list->marks;
	const uint64_t *const uppers = list->uppers;
	const int shift = nesting_of(marks.width, overflow->width);
	uint32_t mark = 0;

	/* The usual case, until a slot is full: one slot for each mark, and a unit of 1. */
	if (shift >= 0 && overflow->shift == 0)
	{
		OverflowSlot *const slots = overflow->slots;
		uint64_t unclaimed = 0;

		for (; mark < marks.count; mark++)
		{
			OverflowSlot *const slot = &slots[marks.positions[mark] >> shift];
			const uint64_t upper = slot->upper + uppers[mark];
			const uint64_t weight = min_u64(marks.values[mark] & ((uint64_t) claimed[mark] - 1),
											upper - slot->unclaimed);

			if (UNLIKELY(upper > UINT16_MAX))
				break;
			if (mark + LOOKAHEAD < marks.count)
				__builtin_prefetch(&slots[marks.positions[mark + LOOKAHEAD] >> shift]);
			*slot = (OverflowSlot){(uint16_t) upper, (uint16_t) (slot->unclaimed + weight)};
			unclaimed += weight;
		}
		overflow->unclaimed_sum += unclaimed;
	}
	for (; mark < marks.count; mark++)
	{
		const Span span = mark_span(marks.positions[mark], marks.width, overflow->width);

		host_poll_at(mark);
		for (uint32_t slot = span.first; slot <= span.last; slot++)
			overflow_add(overflow, slot, uppers[mark], !claimed[mark] * marks.values[mark]);
	}
}

/* Matches the first "count" lists with the names for good, and moves them to the overflow array. */
void
merger_overflow_lists(Merger *merger, uint32_t count, const Settings *settings, Arena *scratch)
{
	if (merger->overflow.width == 0)
		overflow_init(&merger->overflow, settings, merger->arena);
	if (count == 0)
		return;
	name_order_remember(merger, scratch);

	const NameOrder order = name_order_create(merger, scratch);

	for (uint32_t i = 0; i < count; i++)
	{
		const MarkList *const list = &merger->lists[i];
		bool *const claimed = match_list(merger, &order, i, scratch);

		overflow_list(&merger->overflow, list, claimed);
		merger->overflowed_chance += list->chance;
		merger->listed_marks -= list->marks.count;
		arena_free(claimed);
		arena_free(list->marks.positions);
		if (list->uppers != list->marks.values)
			arena_free(list->uppers);
		arena_free(list->marks.values);
	}
	for (const SortedName *name = order.names; name < order.names + order.count; name++)
	{
		merged_name(merger, name->number)->evidence = name->evidence;
		merged_name(merger, name->number)->lists = name->lists >> count;
	}
	merger->list_count -= count;
	memmove(merger->lists, merger->lists + count, merger->list_count * sizeof(MarkList));
	name_order_free(&order);
}

/* Adds to each of the draft's counters the largest of a list's marks there. */
static void
fold_list(const MarkList *list, const bool *claimed, Draft *draft)
{
	const Marks *const marks = &list->marks;
	uint32_t current = UINT32_MAX;
	uint64_t upper = 0;
	Guess excess = 0;

	for (uint32_t mark = 0; mark < marks->count; mark++)
	{
		const Span span = mark_span(marks->positions[mark], marks->width, draft->width);
		const Guess own = claimed[mark] ? 0 : guess_of(marks->values[mark]);

		host_poll_at(mark);
		for (uint32_t slot = span.first; slot <= span.last; slot++)
		{
			if (slot != current)
			{
				current = slot;
				upper = 0;
				excess = 0;
			}
			draft->uppers[slot] += less_u64(list->uppers[mark], upper);
			draft->excesses[slot] =
				max_i64(guess_add(draft->excesses[slot], max_i64(own - excess, 0)), 0);
			upper = max_u64(upper, list->uppers[mark]);
			excess = max_i64(excess, own);
		}
	}
	if (marks->width % draft->width != 0)
		draft->model = COUNTERS_BLURRED;
}

/* Spares the division where the widths are the same, as they usually are. */
static inline uint32_t
folded(uint32_t position, uint32_t fold)
{
	return LIKELY(fold < 2) ? position : position / fold;
}

/* The sum of "sum" and of "more", which has as many positions or a multiple of them. */
static Marks
add_marks(const Marks *sum, const Marks *more, Arena *arena)
{
	const uint32_t fold = more->width / sum->width;
	Marks result = {.width = sum->width,
					.positions = ARENA_ARRAY(arena, uint32_t, (size_t) sum->count + more->count),
					.values = ARENA_ARRAY(arena, uint64_t, (size_t) sum->count + more->count)};

	for (uint32_t i = 0, j = 0; i < sum->count || j < more->count; result.count++)
	{
		const uint32_t position =
			(uint32_t) min_u64(i < sum->count ? sum->positions[i] : UINT32_MAX,
							   j < more->count ? folded(more->positions[j], fold) : UINT32_MAX);
		uint64_t value = 0;

		host_poll_at(result.count);
		for (; j < more->count && folded(more->positions[j], fold) == position; j++)
			value = max_u64(value, more->values[j]);
		if (i < sum->count && sum->positions[i] == position)
			value += sum->values[i++];
		result.positions[result.count] = position;
		result.values[result.count] = value;
	}
	if (sum->count > 0)
	{
		arena_free(sum->positions);
		arena_free(sum->values);
	}
	return result;
}

/*
 * Hands the waiting marks to a draft, and returns each name's evidence with
 * them matched.  The lists with enough positions are summed into the draft's
 * marks, and the others into its counters.  Once there is an overflow array they all go
 * to the counters: they are only the latest parts' share of their keys.
 */
Evidence *
merger_draft_marks(const Merger *merger, Draft *draft, const Settings *settings, Arena *arena)
{
	uint32_t widest = 0;

	for (uint32_t i = 0; i < merger->list_count; i++)
		widest = (uint32_t) max_u64(widest, merger->lists[i].marks.width);

	const NameOrder order = name_order_create(merger, arena);
	const uint32_t wanted = settings_mark_width(settings);

	draft->marks.width = widest % wanted == 0 ? wanted : widest;
	for (uint32_t i = 0; i < merger->list_count; i++)
	{
		const MarkList *const list = &merger->lists[i];
		bool *const claimed = match_list(merger, &order, i, arena);

		if (merger->overflow.width == 0 && list->marks.width % draft->marks.width == 0)
			draft->marks = add_marks(&draft->marks, &list->marks, arena);
		else
			fold_list(list, claimed, draft);
		arena_free(claimed);
	}
	draft->marks.ceiling = merger->unlisted_max;

	Evidence *const evidence = ARENA_ARRAY(arena, Evidence, order.count);

	for (const SortedName *name = order.names; name < order.names + order.count; name++)
		evidence[name->number] = name->evidence;
	name_order_free(&order);
	return evidence;
}
