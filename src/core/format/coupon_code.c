/*
 * coupon_code.c
 *		The coupons of a spread sketch's sets, as a string of bits.
 *
 * A set's size says how dense each of its levels is likely to be, so the codes
 * need no parameters of their own.  Levels that are nearly full list the columns
 * that they lack, and the other coupons are listed by their gaps.  That comes
 * within about a tenth of the sets' entropy, at one Rice code for each coupon.
 *
 * Where the other values are listed, a set can only be a choice among their
 * coupons, and is written as that.  A key in 100 periods takes 100 bits at most.
 */
#include "core/format/coupon_code.h"

/*
 * While more coupons than this are left, the next level is expected to be over
 * 70% full.  From there on its missing columns take fewer bits than its coupons.
 */
#define DENSE_COUPONS 900

#define COLUMN_BITS 9

typedef struct BitWriter
{
	uint8_t *data; /* zeros, with room for any set and 8 bytes more */
	size_t at;
} BitWriter;

typedef struct BitReader
{
	const uint8_t *data;
	size_t at;
	size_t end;
} BitReader;

CouponList
coupon_list_of(const Sample *others, Arena *arena)
{
	CouponList list = {.size = 0};

	if (others->size == 0)
		return list;
	list.items = ARENA_ARRAY(arena, uint16_t, others->size);
	list.before = ARENA_ZEROS(arena, uint16_t, COUPON_END + 1);
	for (uint32_t i = 0; i < others->size; i++)
		list.before[coupon_of(others->entries[i].rank) + 1] = 1;
	for (uint32_t coupon = 0; coupon < COUPON_END; coupon++)
	{
		if (list.before[coupon + 1] != 0)
			list.items[list.size++] = (uint16_t) coupon;
		list.before[coupon + 1] = (uint16_t) list.size;
	}
	return list;
}

void
coupon_list_free(const CouponList *list)
{
	if (list->size == 0)
		return;
	arena_free(list->items);
	arena_free(list->before);
}

/* value / 2^k zeros, a one, and the low k bits of the value. */
static inline void
write_rice(BitWriter *bits, uint32_t value, uint32_t k)
{
	const uint64_t code = (uint64_t) (value & ((1U << k) - 1)) << 1 | 1;

	bits->at += value >> k;
	store_le64(bits->data + bits->at / 8, bits->data[bits->at / 8] | code << bits->at % 8);
	bits->at += k + 1;
}

/* At least 57 bits, from the next on.  The bytes up to 8 beyond the end can be read. */
static inline uint64_t
peek(const BitReader *bits)
{
	reader_require(bits->at < bits->end, "it ends too early");
	return load_le64(bits->data + bits->at / 8) >> bits->at % 8;
}

/* A value below "end", which is at most COUPON_END. */
static inline uint32_t
read_rice(BitReader *bits, uint32_t k, uint32_t end)
{
	uint64_t high = 0;
	uint64_t word;

	/* After at most 31 zeros, the one and the low bits are still within a peek. */
	for (word = peek(bits); (uint32_t) word == 0; word = peek(bits))
	{
		high += 32;
		bits->at += 32;
	}

	const uint32_t zeros = (uint32_t) __builtin_ctzll(word);
	const uint64_t value = (high + zeros) << k | (word >> (zeros + 1) & ((1U << k) - 1));

	bits->at += zeros + 1 + k;
	reader_require(value < end, "a coupon is out of range");
	return (uint32_t) value;
}

/* For "count" things among "places": the base-2 logarithm of their mean gap, rounded down. */
static uint32_t
gap_bits(uint32_t count, uint32_t places)
{
	return bit_length((places - count) / (count + 1) / 2);
}

/*
 * Half of the coupons that are left are expected in the next level, so their
 * gaps are about 512 / left at its end, and twice that at its start.
 */
static uint32_t
sparse_gap_bits(uint32_t left)
{
	return (uint32_t) less_u64(COLUMN_BITS, bit_length(left - 1));
}

/* A choice of "count" rising places, from "first" on.  Most of them are written as the others. */
static void
write_choice(BitWriter *bits, const uint16_t *chosen, uint32_t count, uint32_t first,
			 uint32_t places)
{
	const bool inverted = 2 * count > places;
	const uint32_t k = gap_bits(inverted ? places - count : count, places);
	uint32_t next = first;

	for (uint32_t i = 0; i < count && !inverted; i++)
	{
		write_rice(bits, chosen[i] - next, k);
		next = chosen[i] + 1U;
	}
	for (uint32_t i = 0, place = first; inverted && place < first + places; place++)
	{
		if (i < count && chosen[i] == place)
			i++;
		else
		{
			write_rice(bits, place - next, k);
			next = place + 1;
		}
	}
}

static void
read_choice(BitReader *bits, uint16_t *chosen, uint32_t count, uint32_t first, uint32_t places)
{
	reader_require(count <= places, "a size is out of range");

	const bool inverted = 2 * count > places;
	const uint32_t written = inverted ? places - count : count;
	const uint32_t k = gap_bits(written, places);
	const uint32_t end = first + places;
	uint32_t next = first;

	for (uint32_t left = written; left > 0; left--)
	{
		/* Each must leave a place for those after it, or too many would be chosen. */
		const uint32_t place = next + read_rice(bits, k, end - next - (left - 1));

		while (inverted && next < place)
			*chosen++ = (uint16_t) next++;
		if (!inverted)
			*chosen++ = (uint16_t) place;
		next = place + 1;
	}
	while (inverted && next < end)
		*chosen++ = (uint16_t) next++;
}

/* How many columns a dense level lacks: the length of that number, and then the number. */
static void
write_lacking(BitWriter *bits, uint32_t lacking)
{
	write_rice(bits, bit_length(lacking), 0);
	if (lacking > 1)
		write_rice(bits, lacking - (1U << bit_length(lacking) >> 1), bit_length(lacking) - 1);
}

static uint32_t
read_lacking(BitReader *bits)
{
	const uint32_t length = read_rice(bits, 0, COLUMN_BITS + 2);
	const uint32_t least = 1U << length >> 1;

	return length > 1 ? least + read_rice(bits, length - 1, least) : least;
}

static void
write_set(BitWriter *bits, const Coupons *set)
{
	const uint16_t *item = set->items;
	uint32_t next = (uint32_t) set->floor * COUPON_COLUMNS;
	uint32_t left = set->size;

	for (; left > DENSE_COUPONS; next += COUPON_COLUMNS)
	{
		uint32_t count = 0;

		while (item[count] < next + COUPON_COLUMNS)
			count++;
		write_lacking(bits, COUPON_COLUMNS - count);
		write_choice(bits, item, count, next, COUPON_COLUMNS);
		item += count;
		left -= count;
	}
	for (; left > 0; left--)
	{
		write_rice(bits, *item - next, sparse_gap_bits(left));
		next = *item++ + 1U;
	}
}

static void
read_set(BitReader *bits, const Coupons *set)
{
	uint16_t *item = set->items;
	uint32_t next = (uint32_t) set->floor * COUPON_COLUMNS;
	uint32_t left = set->size;

	for (; left > DENSE_COUPONS; next += COUPON_COLUMNS)
	{
		const uint32_t lacking = read_lacking(bits);

		reader_require(lacking <= COUPON_COLUMNS && next < COUPON_END, "a coupon is out of range");
		read_choice(bits, item, COUPON_COLUMNS - lacking, next, COUPON_COLUMNS);
		item += COUPON_COLUMNS - lacking;
		left -= COUPON_COLUMNS - lacking;
	}
	for (; left > 0; left--)
	{
		next += read_rice(bits, sparse_gap_bits(left), COUPON_END - next);
		*item++ = (uint16_t) next++;
	}
}

static bool
are_all_listed(const Coupons *sets, uint32_t count, const CouponList *listed)
{
	bool all = listed->size > 0;

	for (const Coupons *set = sets; all && set < sets + count; set++)
	{
		for (uint32_t i = 0; i < set->size; i++)
			all &= listed->before[set->items[i] + 1] > listed->before[set->items[i]];
	}
	return all;
}

static void
write_listed_set(BitWriter *bits, const Coupons *set, const CouponList *listed, uint16_t *places)
{
	const uint32_t first = listed->before[(size_t) set->floor * COUPON_COLUMNS];

	for (uint32_t i = 0; i < set->size; i++)
		places[i] = listed->before[set->items[i]];
	write_choice(bits, places, set->size, first, listed->size - first);
}

static void
read_listed_set(BitReader *bits, const Coupons *set, const CouponList *listed)
{
	const uint32_t first = listed->before[(size_t) set->floor * COUPON_COLUMNS];

	read_choice(bits, set->items, set->size, first, listed->size - first);
	for (uint32_t i = 0; i < set->size; i++)
		set->items[i] = listed->items[set->items[i]];
}

/*
 * A set takes at most 10 bits for each code, and as many zeros as there are
 * coupons to pass.  It has 900 sparse codes and 256 for each dense level at most.
 */
#define SET_MAX_BYTES ((10 * (DENSE_COUPONS + COUPON_END / 2) + 2 * COUPON_END) / 8)

void
write_coupons(Writer *writer, const Coupons *sets, uint32_t count, const CouponList *listed)
{
	const bool by_list = are_all_listed(sets, count, listed);
	uint16_t *const places = ARENA_ARRAY(writer->arena, uint16_t, listed->size);
	BitWriter bits = {.data = arena_zero(writer->arena, SET_MAX_BYTES + 2 * sizeof(uint64_t))};

	write_rice(&bits, by_list, 0);
	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		if (by_list)
			write_listed_set(&bits, &sets[i], listed, places);
		else
			write_set(&bits, &sets[i]);

		/* Hand over the whole bytes, and start again with the last. */
		const size_t bytes = bits.at / 8;

		if (bytes == 0)
			continue;
		write_bytes(writer, bits.data, bytes);
		bits.data[0] = bits.data[bytes];
		memset(bits.data + 1, 0, bytes);
		bits.at %= 8;
	}
	write_bytes(writer, bits.data, (bits.at + 7) / 8);
	arena_free(bits.data);
	arena_free(places);
}

void
read_coupons(Reader *reader, Coupons *sets, uint32_t count, const CouponList *listed)
{
	BitReader bits = {.data = reader->next, .end = 8 * reader_left(reader)};
	const bool by_list = read_rice(&bits, 0, listed->size > 0 ? 2 : 1) != 0;

	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		if (by_list)
			read_listed_set(&bits, &sets[i], listed);
		else
			read_set(&bits, &sets[i]);
	}
	read_bytes(reader, (bits.at + 7) / 8);
}
