/*
 * merger_marks.c
 *		Keeps the parts' marks until they are matched, and then passes them on.
 *
 * Each part's marks wait in a list.  Many lists are matched at a time, against
 * the names in the order of their hashes, and then go to the overflow array.  Those
 * that still wait at the end go to the draft.
 */
#include "core/merge/merger_marks.h"
#include "core/merge/merger_match.h"

/* How many marks ahead memory is fetched. */
#define LOOKAHEAD 48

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

/* The tag of a mark, where each slot has 2^shift positions. */
static inline uint8_t
mark_tag(uint64_t position, int shift)
{
	return (uint8_t) (position << TAG_BITS >> shift << TAG_BITS);
}

/*
 * What a mark does to a slot's leader depends only on how their tags differ, and on
 * the lead.  So it can be looked up by leader ^ tag, which gives the new leader ^ tag.
 */
typedef struct VoteTable
{
	uint8_t after[2][UINT8_MAX + 1]; /* first by whether the mark is claimed, and so has no vote */
} VoteTable;

static void
fill_vote_table(VoteTable *table, uint8_t tag_mask)
{
	for (uint32_t leader = 0; leader <= UINT8_MAX; leader++)
	{
		table->after[false][leader] = leader_after((uint8_t) leader, tag_mask, 0, 1);
		table->after[true][leader] = leader_after((uint8_t) leader, tag_mask, 0, 0);
	}
}

/*
 * The usual case of overflow_list(): 2^shift positions for each slot, and a unit
 * of 1.  It stops at a slot that is full, and returns how many marks it has moved.
 */
static NEVER_INLINE uint32_t
overflow_nested(Overflow *overflow, const MarkList *list, const bool *claimed, int shift)
{
	const Marks marks = list->marks;
	const uint64_t *const uppers = list->uppers;
	OverflowSlot *const slots = overflow->slots;
	uint64_t unclaimed = 0;
	size_t mark = 0;
	VoteTable votes;

	fill_vote_table(&votes, overflow->tag_mask);
	for (; mark + LOOKAHEAD < marks.count; mark++)
	{
		OverflowSlot *const slot = &slots[marks.positions[mark] >> shift];
		const uint8_t tag = mark_tag(marks.positions[mark], shift);
		const bool is_claimed = claimed[mark];
		const uint64_t upper = slot->upper + uppers[mark];
		const uint64_t weight =
			min_u64(marks.values[mark] & ((uint64_t) is_claimed - 1), upper - slot->unclaimed);

		if (UNLIKELY(upper > UINT16_MAX))
			break;
		__builtin_prefetch(&slots[marks.positions[mark + LOOKAHEAD] >> shift]);
		*slot = (OverflowSlot){(uint16_t) upper, (uint16_t) (slot->unclaimed + weight),
							   votes.after[is_claimed][slot->leader ^ tag] ^ tag};
		unclaimed += weight;
	}
	overflow->unclaimed_sum += unclaimed;
	return (uint32_t) mark;
}

/*
 * Moves a list to the overflow array.  A mark that a name has claimed still raises
 * its slot's bound, because it may have belonged to another key.  The others also vote.
 */
static void
overflow_list(Overflow *overflow, const MarkList *list, const bool *claimed)
{
	const Marks marks = list->marks;
	const uint64_t *const uppers = list->uppers;
	const int shift = nesting_of(marks.width, overflow->width);
	uint32_t mark = 0;

	overflow->tag_mask &= (uint8_t) ~(UINT8_MAX >> min_i64(max_i64(shift, 0), TAG_BITS));
	if (shift >= 0 && overflow->shift == 0 && marks.count > sizeof(VoteTable) / 2)
		mark = overflow_nested(overflow, list, claimed, shift);
	for (; mark < marks.count; mark++)
	{
		const Span span = mark_span(marks.positions[mark], marks.width, overflow->width);

		host_poll_at(mark);
		if (shift >= 0)
			overflow_vote(overflow, span.first, mark_tag(marks.positions[mark], shift),
						  !claimed[mark]);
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
		bool *const claimed = match_list(merger, &order, i, NULL, scratch);

		overflow_list(&merger->overflow, list, claimed);
		merger->overflowed_chance += list->chance;
		merger->listed_marks -= list->marks.count;
		arena_free(claimed);
		arena_free(list->marks.positions);
		if (list->uppers != list->marks.values)
			arena_free(list->uppers);
		arena_free(list->marks.values);
	}
	merger->closed_lists += count;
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

/* A copy of some marks at "width", which divides theirs.  The largest at a position stays. */
static Marks
narrow_marks(const Marks *marks, uint32_t width, Arena *arena)
{
	const uint32_t fold = marks->width / width;
	Marks narrow = {.width = width,
					.count = marks->count,
					.positions =
						copy_array(marks->positions, marks->count * sizeof(uint32_t), arena),
					.values = copy_array(marks->values, marks->count * sizeof(uint64_t), arena)};

	if (fold == 1)
		return narrow;
	narrow.count = 0;
	for (uint32_t i = 0; i < marks->count; i++)
	{
		const uint32_t position = marks->positions[i] / fold;
		uint64_t value = marks->values[i];

		host_poll_at(i);
		if (narrow.count > 0 && narrow.positions[narrow.count - 1] == position)
			value = max_u64(value, narrow.values[--narrow.count]);
		narrow.positions[narrow.count] = position;
		narrow.values[narrow.count++] = value;
	}
	return narrow;
}

/* The sum of two lists of marks of one width, which it frees.  The first may be empty. */
static Marks
add_marks(Marks a, Marks b, Arena *arena)
{
	if (a.count == 0)
		return b;

	uint32_t *const positions = ARENA_ARRAY(arena, uint32_t, (size_t) a.count + b.count);
	uint64_t *const values = ARENA_ARRAY(arena, uint64_t, (size_t) a.count + b.count);
	size_t count = 0;
	size_t i = 0;
	size_t j = 0;

	/* Which list comes next is too random to branch on. */
	for (; i < a.count && j < b.count; count++)
	{
		const uint64_t takes_a = a.positions[i] <= b.positions[j];
		const uint64_t takes_b = b.positions[j] <= a.positions[i];

		host_poll_at(count);
		positions[count] = (uint32_t) min_u64(a.positions[i], b.positions[j]);
		values[count] = (a.values[i] & (0 - takes_a)) + (b.values[j] & (0 - takes_b));
		i += takes_a;
		j += takes_b;
	}

	const Marks *const longer = i < a.count ? &a : &b;

	for (size_t rest = i < a.count ? i : j; rest < longer->count; rest++, count++)
	{
		positions[count] = longer->positions[rest];
		values[count] = longer->values[rest];
	}
	arena_free(a.positions);
	arena_free(a.values);
	arena_free(b.positions);
	arena_free(b.values);
	return (Marks){
		.width = a.width, .count = (uint32_t) count, .positions = positions, .values = values};
}

/* Returns each name's evidence with the waiting marks matched, and which of those were claimed. */
Evidence *
merger_match_waiting(const Merger *merger, bool *claimed[MAX_MARK_LISTS], Arena *arena)
{
	const NameOrder order = name_order_create(merger, arena);
	Evidence *const evidence = ARENA_ARRAY(arena, Evidence, order.count);

	for (uint32_t i = 0; i < order.count; i++)
		evidence[i] = merged_name(merger, i)->evidence;
	for (uint32_t i = 0; i < merger->list_count; i++)
		claimed[i] = match_list(merger, &order, i, evidence, arena);
	name_order_free(&order);
	return evidence;
}

/*
 * Hands the waiting marks to a draft, and frees the arrays of "claimed".  The lists
 * with enough positions are summed into the draft's marks, and the others into its
 * counters.  Once there is an overflow array they all go to the counters: they are
 * only the latest parts' share of their keys.
 */
void
merger_draft_marks(const Merger *merger, bool *const claimed[MAX_MARK_LISTS], Draft *draft,
				   const Settings *settings, Arena *arena)
{
	const uint32_t wanted = settings_mark_width(settings);
	uint32_t widest = 0;

	for (uint32_t i = 0; i < merger->list_count; i++)
		widest = (uint32_t) max_u64(widest, merger->lists[i].marks.width);
	draft->marks.width = widest % wanted == 0 ? wanted : widest;
	for (uint32_t i = 0; i < merger->list_count; i++)
	{
		const MarkList *const list = &merger->lists[i];

		if (merger->overflow.width == 0 && list->marks.width % draft->marks.width == 0)
			draft->marks = add_marks(draft->marks,
									 narrow_marks(&list->marks, draft->marks.width, arena), arena);
		else
			fold_list(list, claimed[i], draft);
		arena_free(claimed[i]);
	}
	draft->marks.ceiling = merger->unlisted_max;
}
