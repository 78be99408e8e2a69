/*
 * format_sample.c
 *		The stored form of samples.
 *
 * Shortened hashes are numbered in order, as the bits of floating-point numbers
 * are: an exponent, then the significant bits.  The gaps between those numbers
 * are what is stored.
 */
#include "core/format/column.h"
#include "core/format/format_sample.h"

static uint64_t
number_of_hash(uint64_t hash, uint32_t precision)
{
	const uint64_t exponent = less_u64(bit_length(hash), precision);

	return (exponent << (precision - 1)) + (hash >> exponent);
}

/* "number" must be at most that of SAMPLE_ALL. */
static uint64_t
hash_of_number(uint64_t number, uint32_t precision)
{
	const uint64_t exponent = less_u64(number >> (precision - 1), 1);

	return (number - (exponent << (precision - 1))) << exponent;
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
	arena_free(column);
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

void
write_key_sample(Writer *writer, const Sample *sample)
{
	const uint32_t precision = sample_precision(sample);
	Sample numbered = {.threshold = number_of_hash(sample->threshold, precision),
					   .size = sample->size,
					   .entries = ARENA_ARRAY(writer->arena, Ranked, sample->size)};

	for (uint32_t i = 0; i < sample->size; i++)
		numbered.entries[i] =
			(Ranked){number_of_hash(sample->entries[i].rank, precision), sample->entries[i].item};
	write_varint(writer, precision);
	write_sample(writer, &numbered, true);
	arena_free(numbered.entries);
}

/* Format 1 keeps all the bits of a hash, and at that precision a hash is its own number. */
void
read_key_sample(Reader *reader, Summary *summary)
{
	const uint32_t precision =
		reader->version >= 2 ? read_count(reader, SAMPLE_HASH_BITS) : SAMPLE_HASH_BITS;
	Sample sample = read_sample(reader, summary->shape.settings.sample, true);
	uint64_t left = summary->total;

	reader_require(precision > 0 && sample.threshold <= number_of_hash(SAMPLE_ALL, precision),
				   "its sample is out of range");
	sample.precision = precision;
	sample.threshold = hash_of_number(sample.threshold, precision);
	for (Ranked *entry = sample.entries; entry < sample.entries + sample.size; entry++)
	{
		reader_require(entry->item > 0 && entry->item <= left, "its sample exceeds its total");
		left -= entry->item;
		entry->rank = hash_of_number(entry->rank, precision);
	}
	reader_require(sample.threshold < SAMPLE_ALL || left == 0,
				   "its sample falls short of its total");
	summary->sample = sample;
}
