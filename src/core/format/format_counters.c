/*
 * format_counters.c
 *		The stored form of the counters and of the marks.
 *
 * Most counters are at the lowest level or the next.  So a layer lists, by
 * their gaps, the counters above the lowest level; another lists those of them
 * that are above the next; and only these have their level written out.
 */
#include "core/format/column.h"
#include "core/format/format_counters.h"
#include "core/summary/levels.h"

/*
 * Evenly spaced marks of one value would take no bytes, but memory for each.
 * So they are padded to one byte for this many; real ones take more than that.
 */
#define MARKS_PER_BYTE 8

static uint64_t
zigzag(Guess value)
{
	return (uint64_t) value << 1 ^ (value < 0 ? UINT64_MAX : 0);
}

static Guess
unzigzag(uint64_t value)
{
	return (Guess) (value >> 1 ^ (0 - (value & 1)));
}

/* A layer is left out if it would be empty. */
static uint32_t
layer_count(const Counters *counters)
{
	return (uint32_t) min_u64(less_u64(counters->level_count, 1), LEVEL_LAYERS);
}

void
write_counters(Writer *writer, const Counters *counters)
{
	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, counters->raised_count + 1);
	uint64_t *const levels = ARENA_ARRAY(writer->arena, uint64_t, counters->raised_count);
	uint32_t count = counters->raised_count;
	Level previous = {0, 0};

	write_varint(writer, counters->width);
	write_varint(writer, counters->model);
	write_varint(writer, counters->level_count);
	for (uint32_t i = 0; i < counters->level_count; i++)
	{
		const Level *const level = &counters->levels[i];

		write_varint(writer, level->upper - previous.upper);
		write_varint(writer, zigzag(guess_less(level->guess, previous.guess)));
		previous = *level;
	}

	for (uint32_t i = 0; i < count; i++)
	{
		gaps[i] = counters->raised[i] - (i == 0 ? 0 : counters->raised[i - 1] + 1);
		levels[i] = counters->level_of[counters->raised[i]];
	}
	for (uint32_t layer = 1; layer <= layer_count(counters); layer++)
	{
		uint32_t above = 0;
		uint32_t after_last = 0;

		write_varint(writer, count);
		write_column(writer, gaps, count);
		if (layer == layer_count(counters))
			break;
		for (uint32_t i = 0; i < count; i++)
		{
			const bool is_above = levels[i] > layer;

			gaps[above] = i - after_last;
			levels[above] = levels[i];
			after_last = is_above ? i + 1 : after_last;
			above += is_above;
		}
		count = above;
	}
	write_column(writer, levels, count);
	arena_free(gaps);
	arena_free(levels);
}

/* Reads all of the counters that does not take time in proportion to their number. */
void
read_levels(Reader *reader, Summary *summary)
{
	Counters *const counters = &summary->counters;
	uint64_t unseen = summary->total;
	Level level = {0, 0};

	for (uint32_t i = 0; i < summary->name_count; i++)
		unseen -= summary->names[i].count.lower;

	counters->width = reader->version >= 2
						  ? read_count(reader, COUNTERS_MAX)
						  : (uint32_t) max_u64(summary->shape.settings.counters, 1);
	reader_require(counters->width > 0, "a counter is out of range");
	counters->model = (CounterModel) read_count(reader, COUNTERS_BLURRED);
	counters->level_count = read_count(reader, MAX_LEVELS);
	reader_require(counters->level_count > 0, "its counters have no level");
	counters->levels = ARENA_ARRAY(reader->arena, Level, counters->level_count);
	for (uint32_t i = 0; i < counters->level_count; i++)
	{
		const uint64_t step = read_varint(reader);

		reader_require((i == 0 || step > 0) && step <= unseen - level.upper,
					   "a counter is out of range");
		level.upper += step;
		level.guess = guess_add(level.guess, unzigzag(read_varint(reader)));
		counters->levels[i] = level;
	}
}

void
read_counters(Reader *reader, Counters *counters)
{
	uint8_t *const level_of = ARENA_ZEROS(reader->arena, uint8_t, counters->width);
	const uint32_t *slots = NULL;
	uint32_t count = 0;

	counters->level_of = level_of;
	for (uint32_t layer = 1; layer <= layer_count(counters); layer++)
	{
		const uint32_t among = layer == 1 ? counters->width : count;

		count = read_count(reader, among);

		uint32_t *const next = read_rising(reader, count, among, "a counter is out of range");

		for (uint32_t i = 0; i < count && slots != NULL; i++)
			next[i] = slots[next[i]];
		for (uint32_t i = 0; i < count; i++)
			level_of[next[i]] = (uint8_t) layer;
		if (layer == 1)
		{
			counters->raised = next;
			counters->raised_count = count;
		}
		slots = next;
	}

	const uint64_t *const levels = read_column(reader, count);

	for (uint32_t i = 0; i < count; i++)
	{
		reader_require(levels[i] >= layer_count(counters) && levels[i] < counters->level_count,
					   "a counter is out of range");
		level_of[slots[i]] = (uint8_t) levels[i];
	}
}

void
write_marks(Writer *writer, const Marks *marks)
{
	if (marks->count == 0)
		return;

	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, marks->count);

	for (uint32_t i = 0; i < marks->count; i++)
		gaps[i] = marks->positions[i] - (i == 0 ? 0 : marks->positions[i - 1] + 1);
	write_varint(writer, marks->width);
	write_varint(writer, marks->count);

	const size_t start = writer->size;

	write_column(writer, gaps, marks->count);
	write_column(writer, marks->values, marks->count);
	write_space(writer, less_u64(marks->count / MARKS_PER_BYTE, writer->size - start));
	arena_free(gaps);
}

/* The marks' ceiling was read with the names, and says whether there are any. */
void
read_marks(Reader *reader, Summary *summary)
{
	Marks *const marks = &summary->marks;

	if (marks->ceiling == 0)
		return;
	marks->width = read_count(reader, MARK_WIDTH_MAX);
	marks->count = read_count(reader, marks->width);

	const size_t left = reader_left(reader);

	reader_require(marks->count > 0 && marks->width % summary->counters.width == 0,
				   "a mark is out of range");
	reader_require(marks->count / MARKS_PER_BYTE <= left, "it ends too early");
	marks->positions = read_rising(reader, marks->count, marks->width, "a mark is out of range");
	marks->values = read_column(reader, marks->count);
	read_bytes(reader, less_u64(marks->count / MARKS_PER_BYTE, left - reader_left(reader)));

	const uint64_t *const values = marks->values;
	const uint64_t ceiling = marks->ceiling;
	uint64_t outside = 0;

	/* Values are below 2^63, so one of these is negative just if a value is 0 or too large. */
	for (const uint64_t *value = values; value < values + marks->count; value++)
		outside |= (*value - 1) | (ceiling - *value);
	reader_require(outside <= COUNT_MAX, "a mark is out of range");
}
