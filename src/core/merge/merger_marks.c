/*
 * merger_marks.c
 *		Matches the parts' marks with the names of a union.
 *
 * Each part's marks wait in a list.  Many lists are matched at a time, against
 * the names in the order of their hashes, and then go to the spill.  A mark
 * raises the upper bound of every name at its position, since it may be any
 * one's.  But it is added to the estimate of only one, the heaviest.
 */
#include "core/merge/merger_state.h"

/* How many marks ahead memory is fetched. */
#define LOOKAHEAD 16

/* Hashes are sorted in three passes. */
#define DIGIT_BITS 11
#define DIGITS (1 << DIGIT_BITS)

/* The directory has at least this many entries for each name, so that most lookups end at once. */
#define DIRECTORY_PER_NAME 2

/* A name, with what matching reads and writes of it. */
typedef struct Entrant
{
	uint32_t hash;	 /* the high half */
	uint32_t number; /* in the table */
	uint64_t lists;
	Evidence evidence;
} Entrant;

/* A copy of the names by rising hash, so that a list of marks goes through it in order. */
typedef struct NameOrder
{
	Entrant *names; /* and then one with the largest hash */
	uint32_t count;
	uint32_t *directory; /* by position, the first name at it or after it */
	uint32_t directory_width;
} NameOrder;

static void *
copy_array(const void *array, size_t bytes, Arena *arena)
{
	return memcpy(arena_alloc(arena, bytes), array, bytes);
}

/* Adds a list of the part's marks, and returns the weight that a key matches in it by chance. */
Chance
merger_list_marks(Merger *merger, const Summary *part)
{
	const Marks *const marks = &part->marks;
	const Counters *const counters = &part->counters;
	Arena *const arena = merger->arena;
	uint64_t sum = 0;

	if (merger->lists == NULL)
		merger->lists = ARENA_ARRAY(arena, MarkList, MAX_MARK_LISTS);

	MarkList *const list = &merger->lists[merger->list_count];

	*list = (MarkList){
		.marks = *marks,
		.level_of = ARENA_ARRAY(arena, uint8_t, marks->count),
		.levels = copy_array(counters->levels, counters->level_count * sizeof(Level), arena),
		.unlisted_max = summary_unlisted_max(part),
	};
	list->marks.positions = copy_array(marks->positions, marks->count * sizeof(uint32_t), arena);
	list->marks.values = copy_array(marks->values, marks->count * sizeof(uint64_t), arena);
	for (uint32_t i = 0; i < marks->count; i++)
		sum += marks->values[i];
	memset(list->level_of, 0, marks->count);
	for (uint32_t i = 0; i < marks->count && counters->level_count > 1; i++)
		list->level_of[i] =
			counters->level_of[mark_span(marks->positions[i], marks->width, counters->width).first];

	merger->list_count++;
	merger->listed_marks += marks->count;
	list->chance = chance_of(sum, marks->width);
	merger->chance += list->chance;
	return list->chance;
}

/* The names' numbers, each under the high half of its hash, sorted by that. */
static uint64_t *
sort_by_hash(const Merger *merger, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	uint64_t *from = ARENA_ARRAY(scratch, uint64_t, count);
	uint64_t *to = ARENA_ARRAY(scratch, uint64_t, count);

	for (uint32_t i = 0; i < count; i++)
		from[i] = (merged_name(merger, i)->hash >> 32 << 32) | i;
	for (uint32_t shift = 32; shift < 64; shift += DIGIT_BITS)
	{
		uint32_t next[DIGITS + 1] = {0};
		uint64_t *const sorted = to;

		host_poll();
		for (uint32_t i = 0; i < count; i++)
			next[(from[i] >> shift) % DIGITS + 1]++;
		for (uint32_t digit = 1; digit < DIGITS; digit++)
			next[digit] += next[digit - 1];
		for (uint32_t i = 0; i < count; i++)
			to[next[(from[i] >> shift) % DIGITS]++] = from[i];
		to = from;
		from = sorted;
	}
	arena_free(to);
	return from;
}

static NameOrder
order_names(const Merger *merger, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	uint64_t *const sorted = sort_by_hash(merger, scratch);
	NameOrder order = {.names = ARENA_ARRAY(scratch, Entrant, count + 1),
					   .count = count,
					   .directory_width = (uint32_t) power_of_two_above(
						   (uint64_t) DIRECTORY_PER_NAME * count + 1)};

	order.directory = ARENA_ZEROS(scratch, uint32_t, order.directory_width + 1);
	for (uint32_t i = 0; i < count; i++)
	{
		const MergedName *const name = merged_name(merger, (uint32_t) sorted[i]);

		host_poll_at(i);
		order.names[i] = (Entrant){(uint32_t) (sorted[i] >> 32), (uint32_t) sorted[i], name->lists,
								   name->evidence};
		order.directory[hash_position(sorted[i], order.directory_width) + 1]++;
	}
	order.names[count] = (Entrant){.hash = UINT32_MAX};
	for (uint32_t i = 0; i < order.directory_width; i++)
		order.directory[i + 1] += order.directory[i];
	arena_free(sorted);
	return order;
}

static void
free_order(const NameOrder *order)
{
	arena_free(order->names);
	arena_free(order->directory);
}

static inline uint32_t
position_of(const Entrant *name, uint32_t width)
{
	return hash_position((uint64_t) name->hash << 32, width);
}

/* What a mark adds to the bound of its counter. */
static inline uint64_t
mark_upper(const MarkList *list, uint32_t mark)
{
	return min_u64(list->marks.values[mark],
				   list->unlisted_max - list->levels[list->level_of[mark]].upper);
}

/* Gives a mark to the names at its position, from "first" on.  "bit" is its list's. */
static inline void
match_mark(const Merger *merger, const MarkList *list, uint64_t bit, uint32_t mark, Entrant *first,
		   const Entrant *end)
{
	Entrant *owner = first;

	for (Entrant *name = first;
		 name < end && position_of(name, list->marks.width) == list->marks.positions[mark]; name++)
	{
		if (UNLIKELY(name != owner) && merged_name(merger, name->number)->entry.count >
										   merged_name(merger, owner->number)->entry.count)
			owner = name;
		name->evidence.upper_excess += mark_upper(list, mark) * !(name->lists & bit);
	}

	/* A part that names the owner has counted it, and the mark is a leftover from before that. */
	const bool is_leftover = (owner->lists & bit) != 0;

	owner->evidence.leftover += is_leftover * list->marks.values[mark];
	owner->evidence.matched += !is_leftover * list->marks.values[mark];
	owner->evidence.absorbed += !is_leftover * list->chance;
}

/*
 * Adds a list to the evidence of the names, and returns which marks found a name.
 * Finding comes first, as whether a mark finds one is too random to branch on.
 */
static bool *
match_list(const Merger *merger, const NameOrder *order, uint32_t list_number, Arena *scratch)
{
	const MarkList *const list = &merger->lists[list_number];
	const Marks marks = list->marks;
	Entrant *const names = order->names;
	bool *const claimed = ARENA_ARRAY(scratch, bool, marks.count);
	Ranked *const found = ARENA_ARRAY(scratch, Ranked, marks.count);
	uint32_t found_count = 0;
	uint32_t walked = 0;

	for (uint32_t mark = 0; mark < marks.count; mark++)
	{
		const uint32_t position = marks.positions[mark];
		uint32_t place =
			order->directory[mark_span(position, marks.width, order->directory_width).first];

		host_poll_at(mark);
		place += position_of(&names[place], marks.width) < position;

		/* Never the same stretch twice, however the names crowd together. */
		if (UNLIKELY(position_of(&names[place], marks.width) < position))
		{
			place = (uint32_t) max_u64(place, walked);
			while (position_of(&names[place], marks.width) < position)
				place++;
			walked = place;
		}
		claimed[mark] =
			(position_of(&names[place], marks.width) == position) & (place < order->count);
		found[found_count] = (Ranked){place, mark};
		found_count += claimed[mark];
	}
	for (const Ranked *pair = found; pair < found + found_count; pair++)
		match_mark(merger, list, UINT64_C(1) << list_number, (uint32_t) pair->item,
				   &names[pair->rank], names + order->count);
	arena_free(found);
	return claimed;
}

/* A claimed mark still goes into the spill's bound, as it may have been another key's after all. */
static void
spill_list(Spill *spill, const MarkList *list, const bool *claimed)
{
	const Marks marks = list->marks;
	const uint32_t ratio = marks.width / spill->width;
	const bool nests = ratio > 0 && (ratio & (ratio - 1)) == 0 && marks.width % spill->width == 0;
	const uint32_t shift = nests ? bit_length(ratio) - 1 : 0;

	for (uint32_t mark = 0; mark < marks.count; mark++)
	{
		const uint32_t position = marks.positions[mark];
		const uint64_t upper = mark_upper(list, mark);
		const uint64_t weight = !claimed[mark] * marks.values[mark];

		host_poll_at(mark);
		if (LIKELY(nests))
		{
			__builtin_prefetch(
				&spill
					 ->slots[marks.positions[min_u64(mark + LOOKAHEAD, marks.count - 1)] >> shift]);
			spill_add(spill, position >> shift, upper, weight);
			continue;
		}

		const Span span = mark_span(position, marks.width, spill->width);

		for (uint32_t slot = span.first; slot <= span.last; slot++)
			spill_add(spill, slot, upper, weight);
	}
}

/* Matches the first "count" lists with the names for good, and moves them to the spill. */
void
merger_spill_lists(Merger *merger, uint32_t count, const Settings *settings, Arena *scratch)
{
	if (merger->spill.width == 0)
		spill_init(&merger->spill, settings, merger->arena);
	if (count == 0)
		return;

	const NameOrder order = order_names(merger, scratch);

	for (uint32_t i = 0; i < count; i++)
	{
		const MarkList *const list = &merger->lists[i];
		bool *const claimed = match_list(merger, &order, i, scratch);

		spill_list(&merger->spill, list, claimed);
		merger->spilled_chance += list->chance;
		merger->listed_marks -= list->marks.count;
		arena_free(claimed);
		arena_free(list->marks.positions);
		arena_free(list->marks.values);
		arena_free(list->level_of);
		arena_free(list->levels);
	}
	for (const Entrant *name = order.names; name < order.names + order.count; name++)
	{
		merged_name(merger, name->number)->evidence = name->evidence;
		merged_name(merger, name->number)->lists = name->lists >> count;
	}
	merger->list_count -= count;
	memmove(merger->lists, merger->lists + count, merger->list_count * sizeof(MarkList));
	free_order(&order);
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
			draft->uppers[slot] += less_u64(mark_upper(list, mark), upper);
			draft->excesses[slot] =
				max_i64(guess_add(draft->excesses[slot], max_i64(own - excess, 0)), 0);
			upper = max_u64(upper, mark_upper(list, mark));
			excess = max_i64(excess, own);
		}
	}
	if (marks->width % draft->width != 0)
		draft->model = COUNTERS_BLURRED;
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
							   j < more->count ? more->positions[j] / fold : UINT32_MAX);
		uint64_t value = 0;

		host_poll_at(result.count);
		for (; j < more->count && more->positions[j] / fold == position; j++)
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
 * marks, and the others into its counters.  Once there is a spill they all go
 * to the counters: they are only the latest parts' share of their keys.
 */
Evidence *
merger_draft_marks(const Merger *merger, Draft *draft, const Settings *settings, Arena *arena)
{
	uint32_t widest = 0;

	for (uint32_t i = 0; i < merger->list_count; i++)
		widest = (uint32_t) max_u64(widest, merger->lists[i].marks.width);

	const NameOrder order = order_names(merger, arena);
	const uint32_t wanted = settings_mark_width(settings);

	draft->marks.width = widest % wanted == 0 ? wanted : widest;
	for (uint32_t i = 0; i < merger->list_count; i++)
	{
		const MarkList *const list = &merger->lists[i];
		bool *const claimed = match_list(merger, &order, i, arena);

		if (merger->spill.width == 0 && list->marks.width % draft->marks.width == 0)
			draft->marks = add_marks(&draft->marks, &list->marks, arena);
		else
			fold_list(list, claimed, draft);
		arena_free(claimed);
	}
	draft->marks.ceiling = merger->unlisted_max;

	Evidence *const evidence = ARENA_ARRAY(arena, Evidence, order.count);

	for (const Entrant *name = order.names; name < order.names + order.count; name++)
		evidence[name->number] = name->evidence;
	free_order(&order);
	return evidence;
}
