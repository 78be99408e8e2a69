/*
 * format_counters.c
 *		The stored form of the counters and of samples.
 *
 * Most counters are at the lowest level or the next.  So a layer lists, by
 * their gaps, the counters above the lowest level; another lists those of them
 * that are above the next; and only these have their level written out.
 */
#include "core/summary/levels.h"
#include "core/format/sections.h"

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
	return (uint32_t) min_u64(counters->level_count - 1, LEVEL_LAYERS);
}

void
write_counters(Writer *writer, const Counters *counters)
{
	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, counters->raised_count + 1);
	uint64_t *const levels = ARENA_ARRAY(writer->arena, uint64_t, counters->raised_count);
	uint32_t count = counters->raised_count;
	Level previous = {0, 0};

	write_varint(writer, counters->model);
	write_varint(writer, counters->level_count);
	for (const Level *level = counters->levels; level < counters->levels + counters->level_count;
		 level++)
	{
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

	counters->width = settings_width(&summary->shape.settings);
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

/* Reads a layer as rising indexes below "among". */
static uint32_t *
read_layer(Reader *reader, uint32_t among, uint32_t *count)
{
	*count = read_count(reader, among);

	uint64_t *const gaps = read_column(reader, *count);
	uint32_t *const indexes = ARENA_ARRAY(reader->arena, uint32_t, *count);
	uint64_t next = 0;

	for (uint32_t i = 0; i < *count; i++)
	{
		next += gaps[i];
		reader_require(next < among, "a counter is out of range");
		indexes[i] = (uint32_t) next++;
	}
	arena_free(gaps);
	return indexes;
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
		uint32_t *const next = read_layer(reader, layer == 1 ? counters->width : count, &count);

		for (uint32_t i = 0; i < count; i++)
		{
			if (slots != NULL)
				next[i] = slots[next[i]];
			level_of[next[i]] = (uint8_t) layer;
		}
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
write_sample(Writer *writer, const Sample *sample, bool with_items)
{
	const Ranked *const entries = sample->entries;
	uint64_t *const column = ARENA_ARRAY(writer->arena, uint64_t, sample->size);

	write_varint(writer, sample->threshold);
	write_varint(writer, sample->size);
	for (uint32_t i = 0; i < sample->size; i++)
		column[i] = entries[i].rank - (i == 0 ? 0 : entries[i - 1].rank + 1);
	write_column(writer, column, sample->size);
	for (uint32_t i = 0; i < sample->size; i++)
		column[i] = entries[i].item;
	write_column(writer, column, with_items ? sample->size : 0);
}

Sample
read_sample(Reader *reader, uint32_t limit, bool with_items)
{
	Sample sample = {.threshold = read_varint(reader)};
	uint64_t next = 0;

	/* The gaps between hashes are random, so they take well over a bit each. */
	sample.size = read_count(reader, min_u64(limit, 8 * (uint64_t) reader_left(reader)));
	reader_require(sample.threshold <= (limit > 0 ? SAMPLE_ALL : 0), "its sample is out of range");
	sample.entries = ARENA_ARRAY(reader->arena, Ranked, sample.size);

	const uint64_t *const gaps = read_column(reader, sample.size);
	const uint64_t *const items = with_items ? read_column(reader, sample.size) : NULL;

	for (uint32_t i = 0; i < sample.size; i++)
	{
		next += gaps[i];
		reader_require(next < sample.threshold, "its sample is out of range");
		sample.entries[i] = (Ranked){.rank = next++, .item = with_items ? items[i] : 0};
	}
	return sample;
}
