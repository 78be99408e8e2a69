/*
 * mark_choice.c
 *		Gathers the keys that could get a mark, and picks as many of them as fit.
 */
#include "core/accumulate/mark_choice.h"
#include "core/format/format_counters.h"

/* One mark in this many is chosen by its upper bound; see choose_marks(). */
#define UPPER_BOUND_SHARE 8

static void
append_option(MarkOptions *options, MarkOption next)
{
	if (options->count == 0 || options->items[options->count - 1].position != next.position)
	{
		options->items[options->count++] = next;
		return;
	}

	MarkOption *const last = &options->items[options->count - 1];

	last->value = max_u64(last->value, next.value);
	last->upper = max_u64(last->upper, next.upper);
	last->excess = max_i64(last->excess, next.excess);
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
	MarkOptions options = {.width = width};

	for (uint32_t i = 0; i < count; i++)
		order[i] = (Ranked){hash_position(draft->candidates[i].hash, width), i};
	sort_ranked(order, count, arena);
	options.items = ARENA_ARRAY(arena, MarkOption, count + spans * marks->count);

	for (uint32_t i = 0, m = 0; i < count || m < marks->count;)
	{
		const Span span = m < marks->count ? mark_span(marks->positions[m], marks->width, width)
										   : (Span){UINT32_MAX, UINT32_MAX};

		host_poll_at((size_t) i + m);
		if (i < count && order[i].rank <= span.first)
		{
			const Candidate *const candidate = &draft->candidates[order[i].item];

			append_option(&options,
						  (MarkOption){(uint32_t) order[i++].rank, candidate_mark(candidate),
									   candidate->name.count.upper, candidate->excess});
			continue;
		}

		const uint64_t value = min_u64(marks->values[m], marks->ceiling);
		const uint64_t upper = min_u64(
			upper_under(draft, marks->positions[m++], marks->width) + value, marks->ceiling);

		for (uint32_t position = span.first; position <= span.last && value > 0; position++)
			append_option(&options, (MarkOption){position, value, upper, guess_of(value)});
	}
	arena_free(order);
	return options;
}

/* The marks of the options that are "kept", or of all if that is NULL. */
Marks
mark_options_marks(const MarkOptions *options, const bool *kept, Arena *arena)
{
	Marks marks = {.width = options->width,
				   .positions = ARENA_ARRAY(arena, uint32_t, options->count),
				   .values = ARENA_ARRAY(arena, uint64_t, options->count)};

	for (uint32_t i = 0; i < options->count; i++)
	{
		const bool keep = kept == NULL || kept[i];

		marks.positions[marks.count] = options->items[i].position;
		marks.values[marks.count] = options->items[i].value;
		marks.ceiling = max_u64(marks.ceiling, keep * options->items[i].upper);
		marks.count += keep;
	}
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
mark_options_bytes(const MarkOptions *options, const bool *kept, Arena *arena)
{
	const Marks marks = mark_options_marks(options, kept, arena);
	Writer writer = {.arena = arena, .measuring = true};

	if (marks.count > 0)
	{
		write_space(&writer, sizeof(uint64_t));
		write_marks(&writer, &marks);
		arena_free(writer.data);
	}
	marks_free(&marks);
	return writer.size;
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
		append_option(options, option);
	}
}

/*
 * Which "wanted" options get marks.  Most go by their values.  But a key that
 * comes late, a row at a time, would then never get one: it is dropped before
 * its next row.  Each drop does raise its counter, so the other marks go by
 * upper bounds, and hold the key until its value has caught up.
 */
static bool *
choose_marks(const MarkOptions *options, uint32_t wanted, uint64_t salt, Arena *arena)
{
	const uint32_t count = options->count;
	Ranked *const ranks = ARENA_ARRAY(arena, Ranked, count);

	for (uint32_t i = 0; i < count; i++)
		ranks[i] = (Ranked){options->items[i].value, salted(options->items[i].position, salt)};

	bool *const by_value = select_largest(ranks, count, wanted - wanted / UPPER_BOUND_SHARE, arena);

	for (uint32_t i = 0; i < count; i++)
		ranks[i].rank = by_value[i] ? 0 : options->items[i].upper;

	bool *const kept = select_largest(ranks, count, wanted / UPPER_BOUND_SHARE, arena);

	for (uint32_t i = 0; i < count; i++)
		kept[i] |= by_value[i];
	arena_free(by_value);
	arena_free(ranks);
	return kept;
}

/* As many marks as fit in "room", given that all of them take "bytes". */
bool *
mark_options_that_fit(const MarkOptions *options, uint64_t bytes, uint64_t room, uint64_t salt,
					  Arena *arena)
{
	for (uint32_t wanted = options->count;;)
	{
		/* Fewer marks take more bits each, so aim a little low. */
		if (bytes > room)
			wanted = (uint32_t) (wanted * (room - room / 64) / bytes);

		bool *const kept = choose_marks(options, wanted, salt, arena);

		bytes = mark_options_bytes(options, kept, arena);
		if (bytes <= room)
			return kept;
		arena_free(kept);
	}
}
