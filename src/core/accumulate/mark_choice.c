/*
 * mark_choice.c
 *		Gathers the keys that could get a mark, and picks as many of them as fit.
 */
#include "core/accumulate/mark_choice.h"
#include "core/format/format_counters.h"

/* One mark in this many is chosen by its upper bound; see mark_options_that_fit(). */
#define UPPER_BOUND_SHARE 8

/* Options are ranked by counting, for which numbers within 3% of each other are the same. */
#define GRADE_BITS 5
#define GRADES (64 << GRADE_BITS)

/* Adds an option after the first "count", or joins it to the last, and returns their number. */
static inline uint32_t
append_option(MarkOption *items, uint32_t count, MarkOption next)
{
	if (count == 0 || items[count - 1].position != next.position)
	{
		items[count] = next;
		return count + 1;
	}

	MarkOption *const last = &items[count - 1];

	last->value = max_u64(last->value, next.value);
	last->upper = max_u64(last->upper, next.upper);
	last->excess = max_i64(last->excess, next.excess);
	return count;
}

static inline MarkOption
option_of_candidate(const Candidate *candidates, Ranked place)
{
	const Candidate *const candidate = &candidates[place.item];

	return (MarkOption){(uint32_t) place.rank, candidate_mark(candidate),
						candidate->name.count.upper, candidate->excess};
}

/* The largest bound of the counters under a position. */
static uint64_t
upper_under(const Draft *draft, uint32_t position, uint32_t width)
{
	const Span span = mark_span(position, width, draft->width);
	uint64_t upper = 0;

	for (uint32_t slot = span.first; slot <= span.last; slot++)
		upper = max_u64(upper, draft->uppers[slot]);
	return upper;
}

/*
 * The candidates and "marks" together, at "width", which is at most the marks'.
 * Where the widths do not nest, a mark may lie across two positions.
 */
MarkOptions
mark_options_gather(const Draft *draft, const Marks *marks, uint32_t width, Arena *arena)
{
	const uint32_t count = draft->candidate_count;
	const size_t spans = marks->count > 0 && marks->width % width != 0 ? 2 : 1;
	Ranked *const order = ARENA_ARRAY(arena, Ranked, count);
	const Candidate *const candidates = draft->candidates;
	const Marks old = *marks;
	uint32_t gathered = 0;
	uint32_t next = 0;

	for (uint32_t i = 0; i < count; i++)
		order[i] = (Ranked){hash_position(candidates[i].hash, width), i};
	sort_ranked(order, count, arena);

	MarkOption *const items = ARENA_ARRAY(arena, MarkOption, count + spans * old.count);

	for (uint32_t mark = 0; mark < old.count; mark++)
	{
		const Span span = mark_span(old.positions[mark], old.width, width);
		const uint64_t value = min_u64(old.values[mark], old.ceiling);
		const uint64_t upper =
			min_u64(upper_under(draft, old.positions[mark], old.width) + value, old.ceiling);

		host_poll_at(mark);
		for (; next < count && order[next].rank <= span.first; next++)
			gathered = append_option(items, gathered, option_of_candidate(candidates, order[next]));
		for (uint32_t position = span.first; position <= span.last && value > 0; position++)
			gathered = append_option(items, gathered,
									 (MarkOption){position, value, upper, guess_of(value)});
	}
	for (; next < count; next++)
	{
		host_poll_at(next);
		gathered = append_option(items, gathered, option_of_candidate(candidates, order[next]));
	}
	arena_free(order);
	return (MarkOptions){.items = items, .count = gathered, .width = width};
}

/* The marks of the options that are "kept", or of all if that is NULL. */
Marks
mark_options_marks(const MarkOptions *options, const bool *kept, Arena *arena)
{
	Marks marks = {.width = options->width,
				   .positions = ARENA_ARRAY(arena, uint32_t, options->count),
				   .values = ARENA_ARRAY(arena, uint64_t, options->count)};

	const MarkOption *const items = options->items;
	uint64_t ceiling = 0;
	uint32_t count = 0;

	/* The numbers of the options come first, so that only those that are kept are read. */
	for (uint32_t i = 0, all = options->count; i < all; i++)
	{
		marks.positions[count] = i;
		count += kept == NULL || kept[i];
	}
	for (uint32_t mark = 0; mark < count; mark++)
	{
		const MarkOption option = items[marks.positions[mark]];

		marks.positions[mark] = option.position;
		marks.values[mark] = option.value;
		ceiling = max_u64(ceiling, option.upper);
	}
	marks.count = count;
	marks.ceiling = ceiling;
	return marks;
}

void
marks_free(const Marks *marks)
{
	arena_free(marks->positions);
	arena_free(marks->values);
}

/* The bytes of some marks, and the most that their ceiling can add to the varint 0. */
size_t
marks_bytes(const Marks *marks, Arena *arena)
{
	Writer writer = {.arena = arena, .measuring = true};

	if (marks->count > 0)
	{
		write_space(&writer, sizeof(uint64_t));
		write_marks(&writer, marks);
		arena_free(writer.data);
	}
	return writer.size;
}

size_t
mark_options_bytes(const MarkOptions *options, const bool *kept, Arena *arena)
{
	const Marks marks = mark_options_marks(options, kept, arena);
	const size_t bytes = marks_bytes(&marks, arena);

	marks_free(&marks);
	return bytes;
}

/* Halves the number of positions. */
void
mark_options_halve(MarkOptions *options)
{
	const uint32_t count = options->count;

	options->count = 0;
	options->width /= 2;
	for (uint32_t i = 0; i < count; i++)
	{
		MarkOption option = options->items[i];

		option.position /= 2;
		options->count = append_option(options->items, options->count, option);
	}
}

/* A number's place among the GRADES: its length, and its first GRADE_BITS bits after the highest.
 */
static inline uint16_t
grade_of(uint64_t value)
{
	const uint64_t dropped = bit_length(value >> GRADE_BITS | 1) - 1;

	return (uint16_t) ((dropped << GRADE_BITS) + (value >> dropped));
}

/*
 * Keeps "wanted" more of the options, by falling grade.  Of those that tie for the
 * last places it takes every so many, from a start that depends on the salt.
 */
static void
keep_highest(const uint16_t *grades, uint32_t count, uint32_t wanted, uint64_t salt, bool *kept)
{
	uint32_t population[GRADES] = {0};
	uint32_t cut = GRADES - 1;

	if (wanted == 0)
		return;
	host_poll();
	for (uint32_t i = 0; i < count; i++)
		population[grades[i]] += !kept[i];
	while (population[cut] < wanted)
		wanted -= population[cut--];

	const uint32_t ties = population[cut];
	uint32_t owed = (uint32_t) (salted(salt, count) % ties);

	for (uint32_t i = 0; i < count; i++)
	{
		owed += wanted & (0 - (uint32_t) ((grades[i] == cut) & !kept[i]));

		const bool wins_tie = owed >= ties;

		owed -= ties & (0 - (uint32_t) wins_tie);
		kept[i] |= (grades[i] > cut) | wins_tie;
	}
}

/*
 * As many marks as fit in "room", given that all of them take "bytes".
 *
 * Most go by their values.  But a key that comes late, a row at a time, would then
 * never get one: it is dropped before its next row.  Each drop does raise its
 * counter, so the other marks go by upper bounds, and hold the key until its value
 * has caught up.
 */
bool *
mark_options_that_fit(const MarkOptions *options, uint64_t bytes, uint64_t room, uint64_t salt,
					  Arena *arena)
{
	const uint32_t count = options->count;
	uint16_t *const values = ARENA_ARRAY(arena, uint16_t, 2 * (size_t) count);
	uint16_t *const uppers = values + count;
	bool *const kept = ARENA_ARRAY(arena, bool, count);
	uint64_t least_upper = UINT64_MAX;
	uint32_t wanted = count;

	/* Bounds may have a large part in common, which would leave few bits to differ in. */
	for (uint32_t i = 0; i < count; i++)
		least_upper = min_u64(least_upper, options->items[i].upper);
	for (uint32_t i = 0; i < count; i++)
	{
		values[i] = grade_of(options->items[i].value);
		uppers[i] = grade_of(options->items[i].upper - least_upper);
	}
	do
	{
		/* Fewer marks take more bits each, so aim a little low. */
		if (bytes > room)
			wanted = (uint32_t) (wanted * (room - room / 64) / bytes);
		memset(kept, false, count * sizeof(bool));
		keep_highest(values, count, wanted - wanted / UPPER_BOUND_SHARE, salt, kept);
		keep_highest(uppers, count, wanted / UPPER_BOUND_SHARE, ~salt, kept);
		bytes = mark_options_bytes(options, kept, arena);
	} while (bytes > room);
	arena_free(values);
	return kept;
}
