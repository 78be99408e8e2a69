/*
 * finalize_tail.c
 *		Chooses the marks and counters that stand for the keys without a name.
 *
 * There are two plans, and the first that fits is taken:
 *
 * 1. Every key gets a mark.  Nothing is then left out, which is what a union of
 *    many small parts needs: its heavy keys occur once or twice in each part, just
 *    as the rare ones do.  Only such a part may also save bytes by having fewer
 *    positions, because two keys at one position are confused in every part.
 * 2. The heavier keys get marks, among so many positions that they are seldom
 *    shared, and the rest raise their counters.  A sketch that takes in one part
 *    after another thus goes on counting several times as many keys as it names.
 */
#include "core/accumulate/finalize_tail.h"
#include "core/accumulate/mark_choice.h"
#include "core/format/format_counters.h"
#include "core/summary/levels.h"

/* With fewer positions for each mark than this, marks are no better than counters. */
#define LEAST_POSITIONS_PER_MARK 8

/* That many positions take a mark at least this many bits. */
#define LEAST_MARK_BITS 4

/* However much the counters take, one part in this many of the tail is there for marks. */
#define LEAST_MARK_SHARE 16

/*
 * Where the counters need less than their room, marks take the rest.  One part in
 * this many is held back, because other marks lead to slightly other counters.
 */
#define SPARE_SHARE 8

/* One part in this many of the counters' room goes to marks, where a union has too many. */
#define CHAIN_SHARE 4

/* What counters may take where they matter most.  It is their allowance in format 1. */
#define MOST_QUARTER_BITS_PER_COUNTER 10

/* A partial aggregate's counters are rounded less, as they are yet to be added up. */
#define PARTIAL_BITS_PER_COUNTER 8

/* So that a few counters still get a few levels. */
#define LEAST_COUNTER_BYTES 64

static size_t
counters_bytes(const Counters *counters, Arena *arena)
{
	Writer writer = {.arena = arena, .measuring = true};

	write_counters(&writer, counters);
	arena_free(writer.data);
	return writer.size;
}

size_t
tail_bytes(const Summary *summary, Arena *arena)
{
	return counters_bytes(&summary->counters, arena) + marks_bytes(&summary->marks, arena);
}

static void
free_counters(const Counters *counters)
{
	arena_free(counters->levels);
	arena_free(counters->level_of);
	arena_free(counters->raised);
}

/*
 * What a union has added to a counter of its largest part, on average over those
 * that it changed; or 0.  It is raised by the square root of 2, so that the power
 * of two below the result is the one nearest to the mean.
 */
static uint64_t
mean_increment(const Draft *draft, const uint64_t *uppers)
{
	const Counters *const before = draft->before;
	uint64_t sum = 0;
	uint32_t count = 0;

	if (before == NULL || before->width != draft->width)
		return 0;
	for (uint32_t slot = 0; slot < draft->width; slot++)
	{
		const uint64_t rise = less_u64(uppers[slot], before->levels[before->level_of[slot]].upper);

		sum = min_u64(sum + rise, COUNT_MAX / 2);
		count += rise > 0;
	}
	return count > 0 ? (sum + scale_u64(sum, 41, 100)) / count : 0;
}

/*
 * The counters, in "room" bytes, that go with marks for the options that are
 * "kept".  A marked key raises its counter only by what its mark leaves uncovered.
 * Sets "bytes" to what they take.
 */
static Counters
counters_for(const Draft *draft, const MarkOptions *options, const bool *kept, uint64_t room,
			 uint64_t *bytes, Arena *arena)
{
	const uint32_t width = draft->width;
	const Draft raised = {.uppers = copy_array(draft->uppers, width * sizeof(uint64_t), arena),
						  .guesses = copy_array(draft->guesses, width * sizeof(Guess), arena),
						  .excesses = copy_array(draft->excesses, width * sizeof(Guess), arena)};
	Counters counters;

	for (uint32_t i = 0; i < options->count; i++)
	{
		const MarkOption *const option = &options->items[i];
		const uint32_t slot = mark_span(option->position, options->width, width).first;
		const bool keep = kept == NULL || kept[i];

		raised.uppers[slot] = max_u64(raised.uppers[slot], option->upper - keep * option->value);
		raised.excesses[slot] = max_i64(raised.excesses[slot], keep ? 0 : option->excess);
	}
	levels_add_unbiased(raised.guesses, raised.excesses, width, arena);
	arena_free(raised.excesses);

	const uint64_t increment = mean_increment(draft, raised.uppers);

	/* The quantizer only estimates its bytes, and is too hopeful where the counts are large. */
	for (uint64_t bits = 8 * room - room / 4;; bits -= bits / 8 + (bits > 0))
	{
		counters = levels_quantize(raised.uppers, raised.guesses, width, bits, increment, arena);
		*bytes = counters_bytes(&counters, arena);
		if (counters.level_count == 1 || *bytes <= room)
			break;
		free_counters(&counters);
	}
	arena_free(raised.uppers);
	arena_free(raised.guesses);
	counters.model = draft->model;
	return counters;
}

/* The count-min array's counters as marks.  Returns false if more than "most" of them are in use.
 */
static bool
marks_of_countmin(const CountMin *countmin, uint64_t most, Marks *marks, Arena *arena)
{
	most = min_u64(most, countmin->width / LEAST_POSITIONS_PER_MARK);

	const Packed counters = countmin->counters;
	const uint32_t width = countmin->width;
	uint32_t *const positions = ARENA_ARRAY(arena, uint32_t, most + 1);
	uint64_t *const values = ARENA_ARRAY(arena, uint64_t, most + 1);
	uint32_t count = 0;

	for (uint32_t slot = 0; slot < width && count <= most; slot++)
	{
		const uint64_t value = packed_get(&counters, slot);

		host_poll_at(slot);
		positions[count] = slot;
		values[count] = value;
		count += value > 0;
	}
	*marks = (Marks){.width = width, .count = count, .positions = positions, .values = values};
	return count <= most;
}

/* Do most keys without a name have at least half as much as the weakest name? */
static bool
are_nearly_names(const MarkOptions *options, const Summary *summary)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < options->count; i++)
		count += 2 * options->items[i].upper >= summary->estimate_cap;
	return count >= options->count / 2;
}

/* The first plan, for a draft whose keys are all candidates or in a sparse count-min array. */
static bool
mark_every_key(const Draft *draft, Summary *summary, uint64_t room, Arena *arena)
{
	Counters zeros = counters_flat((Level){0, 0}, draft->width, arena);
	const uint64_t most = less_u64(8 * room / LEAST_MARK_BITS, draft->candidate_count);
	uint32_t width = settings_mark_width(&summary->shape.settings);
	Marks rest = {.count = 0};
	uint64_t ceiling = 0;

	if (most == 0 || draft->marks.count > 0)
		return false;
	for (uint32_t slot = 0; slot < draft->width; slot++)
		ceiling = max_u64(ceiling, draft->uppers[slot]);
	if (ceiling > 0)
	{
		if (draft->countmin == NULL)
			return false;
		if (!marks_of_countmin(draft->countmin, most, &rest, arena))
		{
			marks_free(&rest);
			return false;
		}
		rest.ceiling = ceiling;
		while (width > rest.width && width > draft->width)
			width /= 2;
		if (width > rest.width)
			return false;
	}

	/* Without counters, a mark has to bound its keys by itself. */
	Draft bare = *draft;

	bare.uppers = ARENA_ZEROS(arena, uint64_t, draft->width);

	MarkOptions options = mark_options_gather(&bare, &rest, width, arena);

	arena_free(bare.uppers);
	for (uint32_t i = 0; i < options.count; i++)
		options.items[i].value = options.items[i].upper;
	room = less_u64(room, counters_bytes(&zeros, arena));

	const bool may_crowd = are_nearly_names(&options, summary);

	if (!may_crowd && width < settings_mark_width(&summary->shape.settings))
	{
		arena_free(options.items);
		return false;
	}
	while (mark_options_bytes(&options, NULL, arena) > room)
	{
		if (!may_crowd || options.width == draft->width ||
			options.width / 2 / LEAST_POSITIONS_PER_MARK < options.count)
		{
			arena_free(options.items);
			return false;
		}
		mark_options_halve(&options);
	}
	zeros.model = draft->model == COUNTERS_BLURRED ? COUNTERS_BLURRED : COUNTERS_MAXIMA;
	summary->counters = zeros;
	summary->marks = mark_options_marks(&options, NULL, arena);
	return true;
}

/* Gives up marks that a union took over, but whose positions are too few to go on with. */
static void
fold_marks(Draft *draft, Arena *arena)
{
	const Marks *const marks = &draft->marks;
	uint64_t *const most = ARENA_ZEROS(arena, uint64_t, draft->width);

	for (uint32_t i = 0; i < marks->count; i++)
	{
		const Span span = mark_span(marks->positions[i], marks->width, draft->width);

		host_poll_at(i);
		for (uint32_t slot = span.first; slot <= span.last; slot++)
			most[slot] = max_u64(most[slot], marks->values[i]);
	}
	for (uint32_t slot = 0; slot < draft->width; slot++)
	{
		draft->uppers[slot] =
			max_u64(draft->uppers[slot], min_u64(draft->uppers[slot] + most[slot], marks->ceiling));
		draft->excesses[slot] = max_i64(draft->excesses[slot], guess_of(most[slot]));
	}
	if (marks->width % draft->width != 0)
		draft->model = COUNTERS_BLURRED;
	draft->marks = (Marks){.count = 0};
	arena_free(most);
}

static uint32_t
raised_counters(const Draft *draft)
{
	uint32_t count = 0;

	for (uint32_t slot = 0; slot < draft->width; slot++)
		count += draft->uppers[slot] > 0;
	return count;
}

/* The second plan, if it drops no mark.  Sets "bytes" to what the marks take. */
static bool
keep_every_mark(const Draft *draft, const MarkOptions *options, Summary *summary, uint64_t room,
				uint64_t counter_room, uint64_t *bytes, Arena *arena)
{
	*bytes = mark_options_bytes(options, NULL, arena);
	if (*bytes > room)
		return false;

	/* To try takes long, so not where new keys have come and the counters will want their room. */
	if (draft->candidate_count > 0 && *bytes + min_u64(counter_room, raised_counters(draft)) > room)
		return false;

	uint64_t counter_bytes;
	const Counters counters =
		counters_for(draft, options, NULL, counter_room, &counter_bytes, arena);

	if (options->count > 0 && *bytes + counter_bytes > room)
	{
		free_counters(&counters);
		return false;
	}
	summary->counters = counters;
	summary->marks = mark_options_marks(options, NULL, arena);
	return true;
}

/* Are enough counters at zero for them to tell how many keys there are? */
static bool
counters_can_count(const Draft *draft)
{
	return draft->width - raised_counters(draft) > draft->width / BASE_LEVEL_SHARE;
}

/*
 * The bytes that the counters may take of the tail's "room".  They leave a third to
 * the marks, unless the workspace has no keys to mark, or they stand in for a sample.
 */
static uint64_t
room_for_counters(const Draft *draft, const Summary *summary, uint64_t room)
{
	const Settings *const settings = &summary->shape.settings;
	uint64_t bytes = min_u64((uint64_t) draft->width * BITS_PER_COUNTER / 8, room / 3 * 2);

	if (summary->partial)
		return max_u64((uint64_t) draft->width * PARTIAL_BITS_PER_COUNTER / 8, LEAST_COUNTER_BYTES);
	if (settings->workspace == settings->capacity ||
		(settings->sample == 0 && counters_can_count(draft)))
		bytes = (uint64_t) draft->width * MOST_QUARTER_BITS_PER_COUNTER / 32;
	bytes = max_u64(bytes, LEAST_COUNTER_BYTES);
	return settings->max_bytes > 0 ? min_u64(bytes, room - room / LEAST_MARK_SHARE) : bytes;
}

void
finalize_tail(Draft *draft, Summary *summary, uint64_t room, uint64_t salt, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	const uint32_t width = settings_mark_width(settings);
	uint64_t counter_room = room_for_counters(draft, summary, room);
	MarkOptions options;
	uint64_t bytes;
	uint64_t counter_bytes;

	/* Counters that stand in for a sample must keep their zeros, which a rising floor would not. */
	if (settings->sample == 0 && counters_can_count(draft))
		draft->before = NULL;
	if (mark_every_key(draft, summary, room, arena))
		return;
	if (settings->max_bytes == 0)
		room = max_u64(room, counter_room + room / LEAST_MARK_SHARE);

	if (draft->marks.count > 0 && draft->marks.width < width)
	{
		if (draft->marks.width % draft->width == 0)
		{
			options = mark_options_gather(draft, &draft->marks, draft->marks.width, arena);
			if (keep_every_mark(draft, &options, summary, room, counter_room, &bytes, arena))
				return;
			arena_free(options.items);
		}
		fold_marks(draft, arena);
	}

	options = mark_options_gather(draft, &draft->marks, width, arena);
	arena_free(draft->candidates);
	if (keep_every_mark(draft, &options, summary, room, counter_room, &bytes, arena))
		return;

	/*
	 * In a chain a key that loses its mark has to start again, while counters are
	 * only rounded a little more.  So there marks get some of the counters' room.
	 */
	if (draft->marks.count > 0 && counter_room > LEAST_COUNTER_BYTES)
		counter_room = max_u64(counter_room - counter_room / CHAIN_SHARE, LEAST_COUNTER_BYTES);

	const uint64_t mark_room = less_u64(room, counter_room);
	const bool *const kept = mark_options_that_fit(&options, bytes, mark_room, salt, arena);

	summary->counters = counters_for(draft, &options, kept, counter_room, &counter_bytes, arena);
	summary->marks = mark_options_marks(&options, kept, arena);

	/*
	 * Where the counters need much less than their room, more marks may fit.  A
	 * sketch that has marks to take over is spared that second try: it is being
	 * finalized again and again, and its counters soon fill.
	 */
	const uint64_t needed = counter_bytes + counter_room / SPARE_SHARE;

	if (draft->marks.count > 0 ||
		needed + counter_room / SPARE_SHARE >= min_u64(counter_room, room))
		return;

	const bool *const more = mark_options_that_fit(&options, bytes, room - needed, salt, arena);
	const Counters counters =
		counters_for(draft, &options, more, counter_room, &counter_bytes, arena);

	if (counter_bytes <= needed)
	{
		summary->counters = counters;
		summary->marks = mark_options_marks(&options, more, arena);
	}
}
