/*
 * format_spread.c
 *		The stored form of a spread sketch that is not exact.
 */
#include "core/format/column.h"
#include "core/format/coupon_code.h"
#include "core/format/format_names.h"
#include "core/format/format_sample.h"
#include "core/format/format_spread.h"
#include "core/format/format_spread_v1.h"
#include "core/summary/draft.h"

#define TAG_BYTES (PAIR_TAG_BITS / 8)

/* Full levels take almost no bits.  So that a tiny value cannot claim much memory, it is filled. */
#define COUPONS_PER_BYTE 64

static void
write_thinnings(Writer *writer, const Coupons *sets, uint32_t count, uint64_t *column)
{
	uint64_t *const unsettled = column + count;
	uint32_t thinned = 0;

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
}

static void
write_sets(Writer *writer, const Coupons *sets, uint32_t count, const CouponList *listed)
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
	write_thinnings(writer, sets, count, column);
	arena_free(column);

	const size_t start = writer->size;

	write_coupons(writer, sets, count, listed);
	write_space(writer, less_u64(all / COUPONS_PER_BYTE, writer->size - start));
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
		set->thinning =
			(Thinning){.values = *values, .settled = *values - *unsettled, .check = *checks};
		checks++;
		values++;
		unsettled++;
	}
}

static Coupons *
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

/* The codes of a sample's hashes, as gaps.  Two pairs can have one code, so a gap can be 0. */
static void
write_codes(Writer *writer, const Sample *sample)
{
	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, sample->size);
	uint32_t previous = 0;

	write_varint(writer, spread_code(sample->threshold));
	write_varint(writer, sample->size);
	for (uint32_t i = 0; i < sample->size; i++)
	{
		gaps[i] = spread_code(sample->entries[i].rank) - previous;
		previous += (uint32_t) gaps[i];
	}
	write_column(writer, gaps, sample->size);
	arena_free(gaps);
}

static Sample
read_codes(Reader *reader, uint32_t limit)
{
	const uint64_t threshold = read_varint(reader);
	uint64_t code = 0;

	reader_require(threshold <= (limit > 0 ? spread_code(SAMPLE_ALL) : 0),
				   "its sample is out of range");

	/* A pair has a tag, and a key has a set of a byte or more, if it is a real one. */
	const uint32_t size = read_count(reader, min_u64(limit, reader_left(reader)));
	const uint64_t *const gaps = read_column(reader, size);
	const Sample sample = {.threshold = spread_hash((uint32_t) threshold),
						   .size = size,
						   .precision = SPREAD_PRECISION,
						   .entries = ARENA_ARRAY(reader->arena, Ranked, size)};

	for (uint32_t i = 0; i < size; i++)
	{
		code += gaps[i];
		reader_require(code < threshold, "its sample is out of range");
		sample.entries[i] = (Ranked){spread_hash((uint32_t) code), 0};
	}
	return sample;
}

static void
write_keys_sampled(Writer *writer, const SpreadImage *image, const CouponList *listed)
{
	write_codes(writer, &image->keys);

	const size_t start = writer->size;

	write_sets(writer, image->sampled, image->keys.size, listed);
	write_space(writer, less_u64(image->keys.size, writer->size - start));
}

static void
read_keys_sampled(Reader *reader, SpreadImage *image, uint32_t limit, const CouponList *listed)
{
	image->keys = read_codes(reader, limit);
	for (uint32_t i = 1; i < image->keys.size; i++)
		reader_require(image->keys.entries[i - 1].rank < image->keys.entries[i].rank,
					   "its sample has a key twice");

	const size_t left = reader_left(reader);

	image->sampled = read_sets(reader, image->keys.size, listed);
	read_bytes(reader, less_u64(image->keys.size, left - reader_left(reader)));
}

static void
write_pairs(Writer *writer, const Sample *pairs)
{
	write_codes(writer, pairs);

	uint8_t *const tags = write_space(writer, (size_t) TAG_BYTES * pairs->size);

	for (uint32_t i = 0; i < pairs->size; i++)
		store_le64(tags + (size_t) TAG_BYTES * i, pairs->entries[i].item);
}

static Sample
read_pairs(Reader *reader, uint32_t limit)
{
	const Sample pairs = read_codes(reader, limit);
	const uint8_t *const tags = read_bytes(reader, (size_t) TAG_BYTES * pairs.size);

	reader_require(pairs.threshold > 0 && (pairs.size > 0 || pairs.threshold < SAMPLE_ALL),
				   "its sample of pairs is empty");
	for (uint32_t i = 0; i < pairs.size; i++)
		pairs.entries[i].item = load_le32(tags + (size_t) TAG_BYTES * i) % (1 << PAIR_TAG_BITS);
	return pairs;
}

void
write_spread(Writer *writer, const SpreadImage *image)
{
	Coupons *const sets = ARENA_ARRAY(writer->arena, Coupons, image->name_count);
	uint64_t *const complete = ARENA_ARRAY(writer->arena, uint64_t, image->name_count);
	const CouponList listed = coupon_list_of(&image->others, writer->arena);

	for (uint32_t i = 0; i < image->name_count; i++)
	{
		sets[i] = image->names[i].coupons;
		complete[i] = image->names[i].complete;
	}
	write_keys(writer, image->names, sizeof(SpreadName), image->name_count);
	write_column(writer, complete, image->name_count);
	write_varint(writer, image->has_unnamed);
	write_varint(writer, image->kept_total);
	write_sample(writer, &image->others, false);
	write_sets(writer, sets, image->name_count, &listed);
	write_keys_sampled(writer, image, &listed);
	write_pairs(writer, &image->pairs);
	arena_free(sets);
	arena_free(complete);
	coupon_list_free(&listed);
}

void
read_spread(Reader *reader, Summary *summary)
{
	if (summary->version == 1)
	{
		read_spread_v1(reader, summary);
		return;
	}

	const Settings *const settings = &summary->shape.settings;
	SpreadImage *const image = ARENA_ZEROS(reader->arena, SpreadImage, 1);

	image->names =
		read_keys(reader, sizeof(SpreadName), summary_name_limit(summary), &image->name_count);

	const uint64_t *const complete = read_column(reader, image->name_count);

	image->has_unnamed = read_count(reader, 1) != 0;
	reader_require(image->name_count > 0 || image->has_unnamed, "it has a type without keys");
	image->kept_total = read_varint(reader);
	reader_require(image->kept_total <= SPREAD_MAX_TOTAL, "a count is out of range");
	image->others = read_sample(reader, OTHERS_MAX, false);
	reader_require(image->others.threshold == (image->others.size > 0 ? SAMPLE_ALL : 0),
				   "its list of other values is incomplete");

	const CouponList listed = coupon_list_of(&image->others, reader->arena);
	const Coupons *const sets = read_sets(reader, image->name_count, &listed);

	for (uint32_t i = 0; i < image->name_count; i++)
	{
		reader_require(complete[i] == 1 || (complete[i] == 0 && image->has_unnamed),
					   "a key has lost pairs that the sketch has not");
		image->names[i].coupons = sets[i];
		image->names[i].complete = complete[i] != 0;
	}
	read_keys_sampled(reader, image, settings->sample, &listed);
	image->pairs = read_pairs(reader, spread_pair_sample_size(settings));
	coupon_list_free(&listed);
	summary->spread = image;
}
