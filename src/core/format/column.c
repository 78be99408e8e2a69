/*
 * column.c
 *		Packs a column of integers into close to the fewest bits.
 *
 * Each value, less the column's smallest, is a Rice code or an exponential
 * Golomb code, whichever is shorter for the column.  Both are a unary part and
 * some plain bits.  All unary parts come first, so a reader finds them by
 * counting zeros, and no value waits for the one before it to be decoded.
 *
 * Such a code takes at least a bit a value.  So where most values are the
 * smallest, as the counts of rare keys are, a sparse column lists only the others.
 */
#include "core/format/column.h"

/* The column's first byte: CONSTANT, or one of the others plus the parameter. */
#define CODE_CONSTANT 0
#define CODE_RICE 1
#define CODE_SPARSE 64
#define CODE_GOLOMB 65
#define MAX_PARAMETER 62

/*
 * A column is sparse if at most one value in this many is above the smallest,
 * which is about where listing them costs a bit a value, and if it is long
 * enough to pay for the headers of two more columns.
 */
#define SPARSE_SHARE 5
#define SPARSE_LEAST_COUNT 256

/* So many values are enough to choose a Golomb code by. */
#define TRIAL_VALUES 512

/* The most bits that one unaligned 64-bit access is sure to reach. */
#define WORD_BITS 56

/* Up to this parameter, the gaps of any column that fits a sketch add up within 64 bits. */
#define MAX_GAP_PARAMETER 24

typedef struct Coding
{
	bool golomb;
	uint32_t parameter;
	uint64_t zeros; /* in all unary parts together */
} Coding;

static inline uint64_t
unary_part(uint64_t value, bool golomb, uint32_t parameter)
{
	return golomb ? bit_length((value >> parameter) + 1) - 1 : value >> parameter;
}

static uint64_t
plain_bits(const Coding *coding, size_t count)
{
	return (uint64_t) count * coding->parameter + (coding->golomb ? coding->zeros : 0);
}

/* What one pass over a column tells. */
typedef struct Range
{
	uint64_t base;
	uint64_t most;
	uint64_t sum; /* wraps, unless the values are small */
	size_t above; /* the values that are not the base */
} Range;

static Range
range_of(const uint64_t *values, size_t count)
{
	Range range = {.base = UINT64_MAX};
	size_t at_base = 0;

	for (size_t i = 0; i < count; i++)
	{
		if (UNLIKELY(values[i] < range.base))
		{
			range.base = values[i];
			at_base = 0;
		}
		at_base += values[i] == range.base;
		range.most = max_u64(range.most, values[i]);
		range.sum += values[i];
	}
	range.above = count - at_base;
	return range;
}

/* The zeros of the Golomb code with this parameter, in every "step"th value. */
static uint64_t
golomb_zeros(const uint64_t *values, size_t count, size_t step, uint64_t base, uint32_t parameter)
{
	uint64_t zeros = 0;

	for (size_t i = 0; i < count; i += step)
		zeros += unary_part(values[i] - base, true, parameter);
	return zeros;
}

/* Counts the zeros of two Rice codes in one pass.  The second's parameter is larger by 1. */
static void
count_rice_zeros(const uint64_t *values, size_t count, uint64_t base, Coding codings[2])
{
	const uint32_t parameter = codings[0].parameter;
	uint64_t first = 0;
	uint64_t second = 0;

	for (size_t i = 0; i < count; i++)
	{
		const uint64_t zeros = unary_part(values[i] - base, false, parameter);

		first += zeros;
		second += zeros / 2;
	}
	codings[0].zeros = first;
	codings[1].zeros = second;
}

/*
 * Tries the two parameters of each code that the column's mean size suggests.
 * Rice codes suffer from a single large value, so they are tried on all values.
 * Golomb codes do not, and take longer to try, so a sample is enough for them.
 */
static Coding
choose_coding(const uint64_t *values, size_t count, Range range)
{
	/* Scaled so that the sum cannot overflow. */
	const uint32_t shift = (uint32_t) less_u64(bit_length(range.most - range.base), 32);
	const size_t step = count / TRIAL_VALUES + 1;
	const size_t sampled = (count + step - 1) / step;
	uint64_t sum = shift == 0 ? range.sum - range.base * count : 0;
	uint64_t lengths = 0;

	for (size_t i = 0; i < count && shift > 0; i++)
		sum += (values[i] - range.base) >> shift;
	for (size_t i = 0; i < count; i += step)
		lengths += bit_length((values[i] - range.base) | 1);

	const uint32_t rice =
		(uint32_t) min_u64(less_u64(bit_length(sum / count) + shift, 2), MAX_PARAMETER - 1);
	const uint32_t golomb = (uint32_t) min_u64(less_u64(lengths / sampled, 1), MAX_PARAMETER - 1);
	Coding tried[] = {
		{false, rice, 0}, {false, rice + 1, 0}, {true, golomb, 0}, {true, golomb + 1, 0}};
	Coding *best = &tried[0];

	count_rice_zeros(values, count, range.base, tried);
	for (Coding *other = tried; other < tried + 4; other++)
	{
		if (other->golomb)
			other->zeros =
				golomb_zeros(values, count, step, range.base, other->parameter) * count / sampled;
		if (other->zeros + plain_bits(other, count) < best->zeros + plain_bits(best, count))
			best = other;
	}
	if (best->golomb && step > 1)
		best->zeros = golomb_zeros(values, count, 1, range.base, best->parameter);
	return *best;
}

/*
 * Bits on their way into zeroed bytes.  The last word stays in a register, because
 * to load what was just stored at another offset stalls the CPU.
 */
typedef struct BitWriter
{
	uint8_t *next;
	uint64_t word;
	uint64_t used; /* bits of the word; below 8 between calls */
} BitWriter;

/* Appends the lowest "bits" of a value, at most WORD_BITS. */
static inline void
put_bits(BitWriter *writer, uint64_t value, uint32_t bits)
{
	writer->word |= (value & ((UINT64_C(1) << bits) - 1)) << writer->used;
	writer->used += bits;
	store_le64(writer->next, writer->word);
	writer->next += writer->used / 8;
	writer->word >>= writer->used / 8 * 8;
	writer->used %= 8;
}

static ALWAYS_INLINE void
write_codes(uint8_t *data, const uint64_t *values, size_t count, uint64_t base, bool golomb,
			uint32_t parameter)
{
	uint64_t position = 0;
	uint64_t word = 0;

	for (size_t i = 0; i < count; i++)
	{
		const uint64_t one = position + unary_part(values[i] - base, golomb, parameter);

		/* The word starts anew unless the last one, just before "position", is in it too. */
		word = (one / 64 == (position - 1) / 64 ? word : 0) | UINT64_C(1) << one % 64;
		store_le64(data + one / 64 * 8, word);
		position = one + 1;
	}
	if (!golomb && parameter == 0)
		return;

	BitWriter plain = {data + position / 8, data[position / 8], position % 8};

	for (size_t i = 0; i < count; i++)
	{
		uint64_t value = values[i] - base;
		uint32_t bits = parameter + (golomb ? (uint32_t) unary_part(value, true, parameter) : 0);

		value += golomb ? UINT64_C(1) << parameter : 0;
		if (UNLIKELY(bits > WORD_BITS))
		{
			put_bits(&plain, value, 32);
			value >>= 32;
			bits -= 32;
		}
		put_bits(&plain, value, bits);
	}
}

static inline uint64_t
get_bits(const uint8_t *data, uint64_t position, uint32_t bits)
{
	uint64_t value = load_le64(data + position / 8) >> position % 8;

	if (UNLIKELY(bits > WORD_BITS))
	{
		position += 32;
		value = (value & UINT32_MAX) | load_le64(data + position / 8) >> position % 8 << 32;
	}
	return value & ((UINT64_C(1) << bits) - 1);
}

static void
write_dense_column(Writer *writer, const uint64_t *values, size_t count, Range range)
{
	const uint64_t base = range.base;

	host_poll();
	write_varint(writer, base);
	if (range.above == 0)
	{
		*write_space(writer, 1) = CODE_CONSTANT;
		return;
	}

	const Coding coding = choose_coding(values, count, range);

	*write_space(writer, 1) =
		(uint8_t) ((coding.golomb ? CODE_GOLOMB : CODE_RICE) + coding.parameter);
	write_varint(writer, coding.zeros);

	uint8_t *const data =
		write_space(writer, (coding.zeros + count + plain_bits(&coding, count) + 7) / 8);

	if (writer->measuring)
		return;
	if (coding.golomb)
		write_codes(data, values, count, base, true, coding.parameter);
	else
		write_codes(data, values, count, base, false, coding.parameter);
}

/* The values must be at most COUNT_MAX.  The reader must know "count". */
void
write_column(Writer *writer, const uint64_t *values, size_t count)
{
	const Range range = range_of(values, count);
	const uint64_t base = range.base;
	const size_t above = range.above;

	if (count == 0)
		return;
	if (count < SPARSE_LEAST_COUNT || above == 0 || above > count / SPARSE_SHARE)
	{
		write_dense_column(writer, values, count, range);
		return;
	}

	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, 2 * above);
	uint64_t *const others = gaps + above;

	/* Their indexes come first, in a loop of their own, as they are too random to branch on. */
	for (size_t i = 0, found = 0; found < above; i++)
	{
		gaps[found] = i;
		found += values[i] != base;
	}
	for (size_t found = 0, after_last = 0; found < above; found++)
	{
		const size_t i = gaps[found];

		gaps[found] = i - after_last;
		others[found] = values[i];
		after_last = i + 1;
	}
	write_varint(writer, base);
	*write_space(writer, 1) = CODE_SPARSE;
	write_varint(writer, above);
	write_dense_column(writer, gaps, above, range_of(gaps, above));
	write_dense_column(writer, others, above, range_of(others, above));
	arena_free(gaps);
}

/* The 64 bits from "start" on, of unary parts that take "bits" in all. */
static inline uint64_t
unary_word(const uint8_t *data, uint64_t start, uint64_t bits)
{
	const uint64_t word = load_le64(data + start / 8);

	return bits - start < 64 ? word & ((UINT64_C(1) << (bits - start)) - 1) : word;
}

/* Reads how many zeros come before each of the "count" ones in the first "bits" bits. */
static void
read_unary_parts(const uint8_t *data, uint64_t bits, uint64_t *values, size_t count)
{
	uint64_t after_last = 0;
	size_t found = 0;

	for (uint64_t start = 0; start < bits; start += 64)
	{
		uint64_t word = unary_word(data, start, bits);

		for (; word != 0 && found < count; word &= word - 1)
		{
			const uint64_t position = start + (uint64_t) __builtin_ctzll(word);

			values[found++] = position - after_last;
			after_last = position + 1;
		}
	}
	reader_require(found == count && after_last == bits, "a column is malformed");
}

/* Returns a number that is above COUNT_MAX if a value is. */
static uint64_t
read_plain_parts(const uint8_t *data, const Coding *coding, uint64_t base, uint64_t *values,
				 size_t count)
{
	const uint32_t parameter = coding->parameter;
	uint64_t position = coding->zeros + count;
	uint64_t all = 0;

	/* Dense counters and small counts: no plain bits, and without a base nothing to do. */
	if (!coding->golomb && parameter == 0)
	{
		for (size_t i = 0; i < count && base > 0; i++)
		{
			values[i] += base;
			all |= values[i];
		}
		return all;
	}

	if (!coding->golomb)
	{
		uint64_t quotients = 0;

		for (size_t i = 0; i < count; i++, position += parameter)
		{
			quotients |= values[i];
			values[i] = base + (values[i] << parameter | get_bits(data, position, parameter));
			all |= values[i];
		}
		return bit_length(quotients) + parameter > 63 ? UINT64_MAX : all;
	}
	for (size_t i = 0; i < count; i++)
	{
		const uint64_t bits = values[i] + parameter;

		if (UNLIKELY(bits > 63))
			return UINT64_MAX;

		const uint64_t value = (UINT64_C(1) << bits | get_bits(data, position, (uint32_t) bits)) -
							   (UINT64_C(1) << parameter);

		values[i] = base + value;
		all |= value | values[i];
		position += bits;
	}
	return all;
}

/* Reads what follows the code of a column that is neither constant nor sparse, and returns its
 * bits. */
static const uint8_t *
read_coding(Reader *reader, uint32_t code, size_t count, Coding *coding)
{
	*coding = (Coding){.golomb = code >= CODE_GOLOMB,
					   .parameter = code - (code >= CODE_GOLOMB ? CODE_GOLOMB : CODE_RICE),
					   .zeros = read_varint(reader)};
	reader_require(coding->parameter <= MAX_PARAMETER && coding->zeros / 8 <= reader_left(reader),
				   "a column is malformed");
	return read_bytes(reader, (coding->zeros + count + plain_bits(coding, count) + 7) / 8);
}

/* Reads the rest of a column that is not sparse, after its base and its code. */
static void
read_codes(Reader *reader, uint64_t base, uint32_t code, uint64_t *values, size_t count)
{
	Coding coding;

	reader_require(base <= COUNT_MAX, "a column is out of range");
	if (code == CODE_CONSTANT)
	{
		for (size_t i = 0; i < count; i++)
			values[i] = base;
		return;
	}

	const uint8_t *const data = read_coding(reader, code, count, &coding);

	read_unary_parts(data, coding.zeros + count, values, count);
	reader_require(read_plain_parts(data, &coding, base, values, count) <= COUNT_MAX,
				   "a column is out of range");
}

static void
read_dense_column(Reader *reader, uint64_t *values, size_t count)
{
	const uint64_t base = read_varint(reader);

	read_codes(reader, base, *read_bytes(reader, 1), values, count);
}

/* Reads the values of a sparse column that are not its base. */
static void
read_exceptions(Reader *reader, uint64_t *values, size_t count)
{
	const uint32_t above = read_count(reader, min_u64(count, UINT32_MAX));
	uint64_t *const gaps = ARENA_ARRAY(reader->arena, uint64_t, 2 * (size_t) above);
	uint64_t *const others = gaps + above;
	uint64_t next = 0;

	reader_require(above > 0, "a column is malformed");
	read_dense_column(reader, gaps, above);
	read_dense_column(reader, others, above);
	for (uint32_t i = 0; i < above; i++)
	{
		next += gaps[i];
		reader_require(next < count, "a column is malformed");
		values[next++] = others[i];
	}
	arena_free(gaps);
}

/*
 * Returns "count" values of at most COUNT_MAX.  A constant column takes two
 * bytes however long it is, so the caller must have put a limit on "count".
 */
uint64_t *
read_column(Reader *reader, size_t count)
{
	uint64_t *const values = ARENA_ARRAY(reader->arena, uint64_t, count);

	if (count == 0)
		return values;
	host_poll();

	const uint64_t base = read_varint(reader);
	const uint32_t code = *read_bytes(reader, 1);
	const bool is_sparse = code == CODE_SPARSE && reader->version >= 2;

	read_codes(reader, base, is_sparse ? CODE_CONSTANT : code, values, count);
	if (is_sparse)
		read_exceptions(reader, values, count);
	return values;
}

/*
 * Sums a Rice column of gaps while it reads it, and returns the last index.  The
 * zeros before a value's one are the sum of all unary parts so far.
 */
static ALWAYS_INLINE uint64_t
sum_rice_gaps(const uint8_t *data, uint64_t zeros, uint32_t parameter, uint64_t base,
			  uint32_t *indexes, uint32_t count)
{
	const uint64_t bits = zeros + count;
	const uint64_t mask = (UINT64_C(1) << parameter) - 1;
	const uint64_t step = base + 1 - (UINT64_C(1) << parameter); /* a one is not a zero; wraps */
	uint64_t plain = bits;
	uint64_t rest = mask; /* of the index, beyond the position of the one */
	uint64_t position = 0;
	uint32_t found = 0;

	for (uint64_t start = 0; start < bits; start += 64)
	{
		uint64_t word = unary_word(data, start, bits);

		for (; word != 0 && found < count; word &= word - 1, plain += parameter)
		{
			position = start + (uint64_t) __builtin_ctzll(word);
			rest += step + (load_le64(data + plain / 8) >> plain % 8 & mask);
			indexes[found++] = (uint32_t) ((position << parameter) + rest);
		}
	}
	reader_require(found == count && position + 1 == bits, "a column is malformed");
	return (position << parameter) + rest;
}

/*
 * Returns "count" rising indexes below "among", from a column of the gaps between
 * them.  These are most of a full sketch, so their usual code is read in one pass.
 */
uint32_t *
read_rising(Reader *reader, uint32_t count, uint32_t among, const char *problem)
{
	uint32_t *const indexes = ARENA_ARRAY(reader->arena, uint32_t, count);

	if (count == 0)
		return indexes;
	host_poll();

	const Reader before = *reader;
	const uint64_t base = read_varint(reader);
	const uint32_t code = *read_bytes(reader, 1);

	if (code >= CODE_RICE && code <= CODE_RICE + MAX_GAP_PARAMETER && base < among)
	{
		Coding coding;
		const uint8_t *const data = read_coding(reader, code, count, &coding);
		const uint64_t last =
			coding.parameter == 0
				? sum_rice_gaps(data, coding.zeros, 0, base, indexes, count)
				: sum_rice_gaps(data, coding.zeros, coding.parameter, base, indexes, count);

		reader_require(last < among, problem);
		return indexes;
	}
	*reader = before;

	uint64_t *const gaps = read_column(reader, count);
	uint64_t next = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		next += gaps[i];
		reader_require(next < among, problem);
		indexes[i] = (uint32_t) next++;
	}
	arena_free(gaps);
	return indexes;
}
