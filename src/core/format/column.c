/*
 * column.c
 *		Packs a column of integers into close to the fewest bits.
 *
 * Each value, less the column's smallest, is a Rice code or an exponential
 * Golomb code, whichever is shorter for the column.  Both are a unary part and
 * some plain bits.  All unary parts come first, so a reader finds them by
 * counting zeros, and no value waits for the one before it to be decoded.
 */
#include "core/format/bytes.h"

/* The column's first byte: CONSTANT, or one of the others plus the parameter. */
#define CODE_CONSTANT 0
#define CODE_RICE 1
#define CODE_GOLOMB 65
#define MAX_PARAMETER 62

/* The most bits that one unaligned 64-bit access is sure to reach. */
#define WORD_BITS 56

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

/* Tries the two parameters of each code that the column's mean size suggests. */
static Coding
choose_coding(const uint64_t *values, size_t count, uint64_t base, uint64_t most)
{
	/* Scaled so that the sum cannot overflow. */
	const uint32_t shift = (uint32_t) less_u64(bit_length(most - base), 32);
	uint64_t sum = 0;
	uint64_t lengths = 0;

	for (size_t i = 0; i < count; i++)
	{
		sum += (values[i] - base) >> shift;
		lengths += bit_length((values[i] - base) | 1);
	}

	const uint32_t rice =
		(uint32_t) min_u64(less_u64(bit_length(sum / count) + shift, 2), MAX_PARAMETER - 1);
	const uint32_t golomb = (uint32_t) min_u64(less_u64(lengths / count, 1), MAX_PARAMETER - 1);
	Coding tried[] = {
		{false, rice, 0}, {false, rice + 1, 0}, {true, golomb, 0}, {true, golomb + 1, 0}};
	const Coding *best = &tried[0];

	for (size_t i = 0; i < count; i++)
	{
		tried[0].zeros += unary_part(values[i] - base, false, rice);
		tried[1].zeros += unary_part(values[i] - base, false, rice + 1);
		tried[2].zeros += unary_part(values[i] - base, true, golomb);
		tried[3].zeros += unary_part(values[i] - base, true, golomb + 1);
	}
	for (const Coding *other = tried + 1; other < tried + 4; other++)
	{
		if (other->zeros + plain_bits(other, count) < best->zeros + plain_bits(best, count))
			best = other;
	}
	return *best;
}

static inline void
put_bits(uint8_t *data, uint64_t position, uint64_t value, uint32_t bits)
{
	if (UNLIKELY(bits > WORD_BITS))
	{
		store_le64(data + position / 8, load_le64(data + position / 8) | (value & UINT32_MAX)
																			 << position % 8);
		position += 32;
		value >>= 32;
		bits -= 32;
	}
	value &= (UINT64_C(1) << bits) - 1;
	store_le64(data + position / 8, load_le64(data + position / 8) | value << position % 8);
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

/* The values must be at most COUNT_MAX.  The reader must know "count". */
void
write_column(Writer *writer, const uint64_t *values, size_t count)
{
	uint64_t base = UINT64_MAX;
	uint64_t most = 0;

	if (count == 0)
		return;
	host_poll();
	for (size_t i = 0; i < count; i++)
	{
		base = min_u64(base, values[i]);
		most = max_u64(most, values[i]);
	}
	write_varint(writer, base);
	if (base == most)
	{
		*write_space(writer, 1) = CODE_CONSTANT;
		return;
	}

	const Coding coding = choose_coding(values, count, base, most);
	uint64_t unary = 0;
	uint64_t plain = coding.zeros + count;

	*write_space(writer, 1) =
		(uint8_t) ((coding.golomb ? CODE_GOLOMB : CODE_RICE) + coding.parameter);
	write_varint(writer, coding.zeros);

	uint8_t *const data = write_space(writer, (plain + plain_bits(&coding, count) + 7) / 8);

	for (size_t i = 0; i < count; i++)
	{
		const uint64_t value = values[i] - base;
		const uint64_t zeros = unary_part(value, coding.golomb, coding.parameter);
		const uint32_t bits = coding.parameter + (coding.golomb ? (uint32_t) zeros : 0);

		unary += zeros;
		data[unary / 8] |= (uint8_t) (1 << unary % 8);
		unary++;
		if (bits > 0)
			put_bits(data, plain, value + (coding.golomb ? UINT64_C(1) << coding.parameter : 0),
					 bits);
		plain += bits;
	}
}

/* Reads how many zeros come before each of the "count" ones in the first "bits" bits. */
static void
read_unary_parts(const uint8_t *data, uint64_t bits, uint64_t *values, size_t count)
{
	uint64_t after_last = 0;
	size_t found = 0;

	for (uint64_t start = 0; start < bits; start += 64)
	{
		uint64_t word = load_le64(data + start / 8);

		if (bits - start < 64)
			word &= (UINT64_C(1) << (bits - start)) - 1;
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

	reader_require(base <= COUNT_MAX, "a column is out of range");
	if (code == CODE_CONSTANT)
	{
		for (size_t i = 0; i < count; i++)
			values[i] = base;
		return values;
	}

	const Coding coding = {.golomb = code >= CODE_GOLOMB,
						   .parameter = code - (code >= CODE_GOLOMB ? CODE_GOLOMB : CODE_RICE),
						   .zeros = read_varint(reader)};

	reader_require(coding.parameter <= MAX_PARAMETER && coding.zeros / 8 <= reader_left(reader),
				   "a column is malformed");

	const uint8_t *const data =
		read_bytes(reader, (coding.zeros + count + plain_bits(&coding, count) + 7) / 8);

	read_unary_parts(data, coding.zeros + count, values, count);
	reader_require(read_plain_parts(data, &coding, base, values, count) <= COUNT_MAX,
				   "a column is out of range");
	return values;
}
