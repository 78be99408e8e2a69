/*
 * format_spread.c
 *		The stored form of a spread sketch that is not exact.
 */
#include "core/format/column.h"
#include "core/format/format_names.h"
#include "core/format/format_sample.h"
#include "core/format/format_sets.h"
#include "core/format/format_spread.h"
#include "core/format/format_spread_v1.h"
#include "core/summary/draft.h"

#define TAG_BYTES (PAIR_TAG_BITS / 8)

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
write_keys_sampled(Writer *writer, const SpreadImage *image, const SetCoding *coding)
{
	write_codes(writer, &image->keys);

	const size_t start = writer->size;

	write_sets(writer, image->sampled, image->keys.size, coding);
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

/* Version 2 has only a flag for whether a key is complete.  Version 3 has its loss. */
static void
write_losses(Writer *writer, const SpreadName *names, uint32_t count, uint8_t version)
{
	uint64_t *const column = ARENA_ARRAY(writer->arena, uint64_t, count);

	for (uint32_t i = 0; i < count; i++)
		column[i] = version >= 3 ? loss_code(names[i].lost) : names[i].lost == 0;
	write_column(writer, column, count);
	arena_free(column);
}

static void
read_losses(Reader *reader, SpreadName *names, uint32_t count)
{
	const uint64_t *const column = read_column(reader, count);

	for (uint32_t i = 0; i < count; i++)
	{
		reader_require(column[i] <= (reader->version >= 3 ? loss_code(LOSS_UNKNOWN) : 1),
					   "a loss is out of range");
		names[i].lost = reader->version >= 3 ? loss_value((uint16_t) column[i])
											 : (1 - column[i]) * LOSS_UNKNOWN;
	}
}

static void
write_sets_of(Writer *writer, const SpreadName *names, uint32_t count, const SetCoding *coding)
{
	Coupons *const sets = ARENA_ARRAY(writer->arena, Coupons, count);

	for (uint32_t i = 0; i < count; i++)
		sets[i] = names[i].coupons;
	write_sets(writer, sets, count, coding);
	arena_free(sets);
}

static void
read_sets_of(Reader *reader, SpreadName *names, uint32_t count, const SpreadImage *image,
			 const CouponList *listed)
{
	Coupons *const sets = read_sets(reader, count, listed);

	for (uint32_t i = 0; i < count; i++)
	{
		reader_require(names[i].lost == 0 || image->unseen > 0,
					   "a key has lost pairs that the sketch has not");
		names[i].coupons = sets[i];
	}
	arena_free(sets);
}

static void
write_spread_marks(Writer *writer, const SpreadImage *image, const SetCoding *coding)
{
	uint64_t *const gaps = ARENA_ARRAY(writer->arena, uint64_t, image->mark_count);
	uint64_t next = 0;

	write_varint(writer, image->mark_count);
	for (uint32_t i = 0; i < image->mark_count; i++)
	{
		gaps[i] = key_fingerprint(image->marks[i].key, 0) - next;
		next += gaps[i] + 1;
	}

	const size_t start = writer->size;

	write_column(writer, gaps, image->mark_count);
	write_space(writer, less_u64(image->mark_count, writer->size - start));
	arena_free(gaps);
	write_losses(writer, image->marks, image->mark_count, coding->version);
	write_sets_of(writer, image->marks, image->mark_count, coding);
}

/* The fingerprints are filled up to a byte each, which real ones exceed. */
static void
read_spread_marks(Reader *reader, SpreadImage *image, uint32_t limit, const CouponList *listed)
{
	const uint32_t count = read_count(reader, min_u64(limit, reader_left(reader)));
	const size_t left = reader_left(reader);
	const uint64_t *const gaps = read_column(reader, count);
	uint64_t next = 0;

	read_bytes(reader, less_u64(count, left - reader_left(reader)));
	image->mark_count = count;
	image->marks = ARENA_ARRAY(reader->arena, SpreadName, count);
	for (uint32_t i = 0; i < count; i++)
	{
		next += gaps[i];
		reader_require(next >> FINGERPRINT_BITS == 0, "a mark is out of range");
		image->marks[i].key = mark_key(next++);
	}
	read_losses(reader, image->marks, count);
	read_sets_of(reader, image->marks, count, image, listed);
}

uint8_t
spread_version_needed(const SpreadImage *image)
{
	bool is_new = image->mark_count > 0 || image->unseen % LOSS_UNKNOWN != 0;

	for (const SpreadName *name = image->names; name < image->names + image->name_count; name++)
		is_new |= name->lost % LOSS_UNKNOWN != 0 || set_needs_version_3(&name->coupons);
	for (uint32_t i = 0; i < image->keys.size; i++)
		is_new |= set_needs_version_3(&image->sampled[i]);
	return is_new ? 3 : 2;
}

void
write_spread(Writer *writer, const SpreadImage *image)
{
	const SetCoding coding = {spread_version_needed(image),
							  coupon_list_of(&image->others, writer->arena)};

	write_keys(writer, image->names, sizeof(SpreadName), image->name_count);
	write_losses(writer, image->names, image->name_count, coding.version);
	write_varint(writer, coding.version >= 3 ? loss_code(image->unseen) : image->unseen > 0);
	write_varint(writer, image->kept_total);
	write_sample(writer, &image->others, false);
	write_sets_of(writer, image->names, image->name_count, &coding);
	if (coding.version >= 3)
		write_spread_marks(writer, image, &coding);
	write_keys_sampled(writer, image, &coding);
	write_pairs(writer, &image->pairs);
	coupon_list_free(&coding.listed);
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
	read_losses(reader, image->names, image->name_count);
	image->unseen = reader->version >= 3
						? loss_value((uint16_t) read_count(reader, loss_code(LOSS_UNKNOWN)))
						: read_count(reader, 1) * LOSS_UNKNOWN;
	image->kept_total = read_varint(reader);
	reader_require(image->kept_total <= SPREAD_MAX_TOTAL, "a count is out of range");
	image->others = read_sample(reader, OTHERS_MAX, false);
	reader_require(image->others.threshold == (image->others.size > 0 ? SAMPLE_ALL : 0),
				   "its list of other values is incomplete");

	const CouponList listed = coupon_list_of(&image->others, reader->arena);

	read_sets_of(reader, image->names, image->name_count, image, &listed);
	if (reader->version >= 3)
		read_spread_marks(reader, image, spread_set_limit(settings) - image->name_count, &listed);
	reader_require(image->name_count > 0 || spread_has_unnamed(image),
				   "it has a type without keys");
	read_keys_sampled(reader, image, settings->sample, &listed);
	image->pairs = read_pairs(reader, spread_pair_sample_size(settings));
	coupon_list_free(&listed);
	summary->spread = image;
}
