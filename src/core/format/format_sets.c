/*
 * format_sets.c
 *		The stored form of a list of sets of coupons.
 */
#include "core/format/column.h"
#include "core/format/format_sets.h"

/* Full levels take almost no bits.  So that a tiny value cannot claim much memory, it is filled. */
#define COUPONS_PER_BYTE 64

static bool
is_unsettled(const Coupons *set)
{
	return set->floor > 0 && set->thinning.settled < set->thinning.values;
}

/* How far the sum of its parts is above a set's settled values; 0 if that is not known. */
static uint64_t
headroom(const Coupons *set)
{
	return is_unsettled(set) && set->thinning.most < COUPON_MAX_VALUES
			   ? set->thinning.most - set->thinning.settled
			   : 0;
}

bool
set_needs_version_3(const Coupons *set)
{
	return headroom(set) > 0;
}

static void
write_thinnings(Writer *writer, const Coupons *sets, uint32_t count, uint8_t version,
				uint64_t *column)
{
	uint64_t *const unsettled = column + count;
	uint32_t thinned = 0;
	uint32_t united = 0;

	for (const Coupons *set = sets; set < sets + count; set++)
	{
		if (set->floor == 0)
			continue;
		*write_space(writer, 1) = (uint8_t) set->thinning.check;
		column[thinned] = set->thinning.values;
		unsettled[thinned++] = set->thinning.values - set->thinning.settled;
	}
	write_column(writer, column, thinned);
	write_column(writer, unsettled, thinned);
	for (const Coupons *set = sets; version >= 3 && set < sets + count; set++)
	{
		if (is_unsettled(set))
			column[united++] = headroom(set);
	}
	write_column(writer, column, united);
}

void
write_sets(Writer *writer, const Coupons *sets, uint32_t count, const SetCoding *coding)
{
	uint64_t *const column = ARENA_ARRAY(writer->arena, uint64_t, 2 * (size_t) count);
	uint64_t all = 0;

	for (uint32_t i = 0; i < count; i++)
		column[i] = sets[i].floor;
	write_column(writer, column, count);
	for (uint32_t i = 0; i < count; i++)
	{
		column[i] = sets[i].size;
		all += sets[i].size;
	}
	write_column(writer, column, count);
	write_thinnings(writer, sets, count, coding->version, column);
	arena_free(column);

	const size_t start = writer->size;

	write_coupons(writer, sets, count, &coding->listed);
	write_space(writer, less_u64(all / COUPONS_PER_BYTE, writer->size - start));
}

static void
read_headrooms(Reader *reader, Coupons *sets, uint32_t count)
{
	uint32_t united = 0;

	for (uint32_t i = 0; i < count; i++)
		united += is_unsettled(&sets[i]);

	const uint64_t *room = read_column(reader, united);

	for (Coupons *set = sets; set < sets + count; set++)
	{
		if (!is_unsettled(set))
			continue;
		reader_require(set->thinning.settled + *room <= COUPON_MAX_VALUES,
					   "a count is out of range");
		if (*room > 0)
			set->thinning.most = set->thinning.settled + *room;
		room++;
	}
}

static void
read_thinnings(Reader *reader, Coupons *sets, uint32_t count)
{
	uint32_t thinned = 0;

	for (uint32_t i = 0; i < count; i++)
		thinned += sets[i].floor > 0;

	const uint8_t *checks = read_bytes(reader, thinned);
	const uint64_t *values = read_column(reader, thinned);
	const uint64_t *unsettled = read_column(reader, thinned);

	for (Coupons *set = sets; set < sets + count; set++)
	{
		if (set->floor == 0)
			continue;
		reader_require(*values > 0 && *values <= COUPON_MAX_VALUES && *unsettled <= *values,
					   "a count is out of range");
		set->thinning = (Thinning){.values = *values,
								   .most = *unsettled > 0 ? COUPON_MAX_VALUES : *values,
								   .settled = *values - *unsettled,
								   .check = *checks};
		checks++;
		values++;
		unsettled++;
	}
	if (reader->version >= 3)
		read_headrooms(reader, sets, count);
}

Coupons *
read_sets(Reader *reader, uint32_t count, const CouponList *listed)
{
	const uint64_t *const floors = read_column(reader, count);
	const uint64_t *const sizes = read_column(reader, count);
	Coupons *const sets = ARENA_ARRAY(reader->arena, Coupons, count);
	uint64_t all = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		reader_require(floors[i] < COUPON_LEVELS && (sizes[i] > 0 || floors[i] > 0) &&
						   sizes[i] <= (COUPON_LEVELS - floors[i]) * COUPON_COLUMNS,
					   "a size is out of range");
		sets[i] = (Coupons){.size = (uint16_t) sizes[i], .floor = (uint8_t) floors[i]};
		all += sizes[i];
	}
	read_thinnings(reader, sets, count);

	const size_t left = reader_left(reader);

	reader_require(all / COUPONS_PER_BYTE <= left, "it ends too early");

	uint16_t *items = ARENA_ARRAY(reader->arena, uint16_t, all);

	for (uint32_t i = 0; i < count; i++)
	{
		sets[i].items = items;
		items += sets[i].size;
	}
	read_coupons(reader, sets, count, listed);
	read_bytes(reader, less_u64(all / COUPONS_PER_BYTE, left - reader_left(reader)));
	return sets;
}
