/*
 * format_names.c
 *		The stored form of the named keys and their counts.
 */
#include "core/format/column.h"
#include "core/format/format_names.h"
#include "core/spread/image.h"
#include "core/summary/draft.h"

static Key *
key_at(const void *first, size_t stride, size_t index)
{
	return (Key *) ((const uint8_t *) first + index * stride);
}

static uint32_t
shared_prefix(const Key *a, const Key *b)
{
	const uint64_t limit = min_u64(min_u64(key_length(*a), key_length(*b)), MAX_SHARED_BYTES);
	const uint8_t *const x = key_data(a);
	const uint8_t *const y = key_data(b);
	uint32_t shared = 0;

	/* A short key is padded to two words, so a word may reach past its end. */
	for (const uint64_t readable = key_is_far(*a) || key_is_far(*b) ? limit : sizeof(Key);
		 shared + sizeof(uint64_t) <= readable; shared += sizeof(uint64_t))
	{
		const uint64_t differing = load_le64(x + shared) ^ load_le64(y + shared);

		if (differing != 0)
			return (uint32_t) min_u64(shared + (uint32_t) __builtin_ctzll(differing) / 8, limit);
	}
	while (shared < limit && x[shared] == y[shared])
		shared++;
	return (uint32_t) min_u64(shared, limit);
}

/* Each key leaves out the bytes that it shares with the one before. */
void
write_keys(Writer *writer, const void *first, size_t stride, uint32_t count)
{
	uint64_t *const lengths = ARENA_ARRAY(writer->arena, uint64_t, 2 * (size_t) count);
	uint64_t *const shared = lengths + count;
	size_t size = 0;

	write_varint(writer, count);
	if (count == 0)
		return;
	for (uint32_t i = 0; i < count; i++)
	{
		const Key *const key = key_at(first, stride, i);

		host_poll_at(i);
		lengths[i] = key_length(*key);
		shared[i] = i == 0 ? 0 : shared_prefix(key_at(first, stride, i - 1), key);
		size += lengths[i] - shared[i];
	}
	write_column(writer, lengths, count);
	write_column(writer, shared + 1, count - 1);

	uint8_t *to = write_space(writer, size);

	for (uint32_t i = 0; i < count && !writer->measuring; i++)
	{
		memcpy(to, key_data(key_at(first, stride, i)) + shared[i], lengths[i] - shared[i]);
		to += lengths[i] - shared[i];
	}
	arena_free(lengths);
}

/* The first "length" bytes of a word that was loaded little-endian. */
static inline uint64_t
first_bytes(uint64_t word, int64_t length)
{
	const uint64_t bits = 4 * (uint64_t) min_i64(max_i64(length, 0), 8);

	return word & ~(UINT64_MAX << bits << bits);
}

/* Bytes "at" to "at" + 7 of a key that starts as "previous" and goes on at "rest". */
static inline uint64_t
splice_word(const uint8_t *previous, const uint8_t *rest, int64_t shared, int64_t length,
			int64_t at)
{
	const uint64_t own = load_le64(rest - shared + at);

	return first_bytes(own ^ first_bytes(own ^ load_le64(previous + at), shared - at), length - at);
}

/* A short key.  Whole words are read, so 16 bytes must be readable from rest - shared. */
static inline Key
splice_short(const uint8_t *previous, const uint8_t *rest, int64_t shared, int64_t length)
{
	const uint64_t low = splice_word(previous, rest, shared, length, 0);
	const uint64_t high = splice_word(previous, rest, shared, length, 8) | (uint64_t) length << 56;

	return (Key){.words = {LITTLE_ENDIAN_64(low), LITTLE_ENDIAN_64(high)}};
}

void *
read_keys(Reader *reader, size_t stride, uint32_t limit, uint32_t *count)
{
	/* Each key but the first has a byte of its own, or it would not be larger. */
	*count = read_count(reader, min_u64(limit, reader_left(reader)));
	if (*count == 0)
		return NULL;

	const uint64_t *const lengths = read_column(reader, *count);
	const uint64_t *const shared_before = read_column(reader, *count - 1);
	uint64_t own_bytes = 0;
	uint64_t far_bytes = 0;

	for (uint32_t i = 0; i < *count; i++)
	{
		const uint64_t shared = i == 0 ? 0 : shared_before[i - 1];

		reader_require(lengths[i] <= KEY_MAX_BYTES + PAIR_HASH_BYTES, "a key is too long");
		reader_require(i == 0 || (shared < lengths[i] && shared <= lengths[i - 1] &&
								  shared <= MAX_SHARED_BYTES),
					   "its keys are repeated or out of order");
		own_bytes += lengths[i] - shared;
		far_bytes += lengths[i] > KEY_INLINE_BYTES ? lengths[i] : 0;
	}
	reader_require(own_bytes <= reader_left(reader), "it ends too early");

	/* The copy has a margin on both sides for splice_short(). */
	uint8_t *own = (uint8_t *) arena_zero(reader->arena, own_bytes + 2 * sizeof(Key)) + sizeof(Key);
	uint8_t *far = arena_alloc(reader->arena, far_bytes);
	void *const keys = arena_alloc(reader->arena, *count * stride);
	const Key none = {.words = {0, 0}};
	const Key *previous = &none;

	memcpy(own, read_bytes(reader, own_bytes), own_bytes);
	for (uint32_t i = 0; i < *count; i++)
	{
		const uint64_t shared = i == 0 ? 0 : shared_before[i - 1];
		Key *const key = key_at(keys, stride, i);

		host_poll_at(i);
		if (lengths[i] <= KEY_INLINE_BYTES)
			*key = splice_short(key_data(previous), own, (int64_t) shared, (int64_t) lengths[i]);
		else
		{
			memcpy(far, key_data(previous), shared);
			memcpy(far + shared, own, lengths[i] - shared);
			*key = key_of_bytes(far, lengths[i]);
			far += lengths[i];
		}
		reader_require(i == 0 || key_compare(previous, key) < 0,
					   "its keys are repeated or out of order");
		own += lengths[i] - shared;
		previous = key;
	}
	return keys;
}

/* "column" has room for a value for each name. */
static void
write_uncertainty(Writer *writer, const Summary *summary, uint64_t *column)
{
	const uint32_t count = summary->name_count;
	const NamedKey *const names = summary->names;
	uint32_t uncertain = 0;

	write_varint(writer, summary->total);
	for (uint32_t i = 0; i < count; i++)
		column[i] = names[i].count.upper - names[i].count.lower;
	write_column(writer, column, count);
	for (uint32_t i = 0; i < count; i++)
	{
		if (names[i].count.upper > names[i].count.lower)
			column[uncertain++] = names[i].count.estimate - names[i].count.lower;
	}
	write_column(writer, column, uncertain);
	write_varint(writer, summary->marks.ceiling);
	write_varint(writer, summary->forgotten_keys);
	write_varint(writer, summary->forgotten_weight);
}

/* All that write_names() writes after the keys. */
void
write_name_counts(Writer *writer, const Summary *summary)
{
	if (summary->shape.measure == MEASURE_SPREAD)
		return;

	uint64_t *const column = ARENA_ARRAY(writer->arena, uint64_t, summary->name_count);

	for (uint32_t i = 0; i < summary->name_count; i++)
		column[i] = summary->names[i].count.lower;
	write_column(writer, column, summary->name_count);
	if (!summary->exact)
		write_uncertainty(writer, summary, column);
	arena_free(column);
}

void
write_names(Writer *writer, const Summary *summary)
{
	write_keys(writer, summary->names, sizeof(NamedKey), summary->name_count);
	write_name_counts(writer, summary);
}

static void
read_uncertainty(Reader *reader, Summary *summary)
{
	const uint64_t seen = summary->total;
	uint32_t uncertain = 0;

	summary->total = read_varint(reader);
	reader_require(summary->total > seen && summary->total <= COUNT_MAX,
				   "its counts do not fit its total");

	const uint64_t *const slacks = read_column(reader, summary->name_count);

	for (uint32_t i = 0; i < summary->name_count; i++)
		uncertain += slacks[i] > 0;

	const uint64_t *guessed = read_column(reader, uncertain);

	for (uint32_t i = 0; i < summary->name_count && uncertain > 0; i++)
	{
		Count *const count = &summary->names[i].count;

		if (slacks[i] == 0)
			continue;
		reader_require(slacks[i] <= summary->total - seen && *guessed <= slacks[i],
					   "a count is outside its bounds");
		count->upper += slacks[i];
		count->estimate += *guessed++;
	}
	if (reader->version < 2)
		return;

	summary->estimate_cap = summary_weakest_estimate(summary);
	summary->marks.ceiling = read_varint(reader);
	summary->forgotten_keys = read_varint(reader);
	summary->forgotten_weight = read_varint(reader);
	reader_require(summary->marks.ceiling <= summary->total - seen, "a mark is out of range");
	reader_require(summary->forgotten_keys <= summary->forgotten_weight &&
					   summary->forgotten_weight <= summary->total - seen &&
					   (summary->forgotten_keys > 0) == (summary->forgotten_weight > 0),
				   "what it has forgotten does not fit its total");
}

void
read_names(Reader *reader, Summary *summary)
{
	const bool are_pairs = summary->shape.measure == MEASURE_SPREAD;
	const uint32_t limit = reader->version >= 2 ? settings_working_names(&summary->shape.settings)
												: summary_name_limit(summary);

	summary->names = read_keys(reader, sizeof(NamedKey), limit, &summary->name_count);
	reader_require(!summary->exact || (summary->name_count == 0) == shape_is_empty(&summary->shape),
				   "it has keys without a type, or a type without keys");

	const uint64_t *const lowers = are_pairs ? NULL : read_column(reader, summary->name_count);

	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		const uint64_t lower = are_pairs ? 1 : lowers[i];

		summary->total += lower;
		reader_require(lower > 0 && summary->total <= COUNT_MAX, "a count is out of range");
		reader_require(!are_pairs || key_length(summary->names[i].key) >= PAIR_HASH_BYTES,
					   "a pair is too short");
		summary->names[i].count = (Count){lower, lower, lower};
	}
	if (!summary->exact)
		read_uncertainty(reader, summary);
}
