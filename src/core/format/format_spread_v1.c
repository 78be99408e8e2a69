/*
 * format_spread_v1.c
 *		Reads the spread section of format 1, whose sets are whole and hashes long.
 *
 * The gaps between a set's coupons depend on its size, so the sets whose sizes
 * have the same number of bits share a column.
 */
#include "core/format/column.h"
#include "core/format/format_names.h"
#include "core/format/format_sample.h"
#include "core/format/format_spread_v1.h"
#include "core/summary/draft.h"

#define SIZE_CLASSES 16

/* A constant column could claim any number of coupons; real ones take a bit or more. */
static size_t
least_bytes(uint64_t coupons)
{
	return (size_t) (coupons / 8);
}

static void
read_set(Coupons *set, const uint64_t *gaps)
{
	uint64_t next = 0;

	for (uint32_t i = 0; i < set->size; i++)
	{
		next += gaps[i];
		reader_require(next < COUPON_END, "a coupon is out of range");
		set->items[i] = (uint16_t) next++;
	}
}

static Coupons *
read_sets(Reader *reader, uint32_t count)
{
	const uint64_t *const sizes = read_column(reader, count);
	const size_t left = reader_left(reader);
	size_t in_class[SIZE_CLASSES] = {0};
	uint64_t all = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		reader_require(sizes[i] > 0 && sizes[i] <= COUPON_END, "a size is out of range");
		in_class[bit_length(sizes[i])] += sizes[i];
		all += sizes[i];
	}
	reader_require(least_bytes(all) <= left, "it ends too early");

	Coupons *const sets = ARENA_ARRAY(reader->arena, Coupons, count);
	uint16_t *items = ARENA_ARRAY(reader->arena, uint16_t, all);
	const uint64_t *gaps[SIZE_CLASSES];

	for (uint32_t size_class = 0; size_class < SIZE_CLASSES; size_class++)
		gaps[size_class] = read_column(reader, in_class[size_class]);
	read_bytes(reader, less_u64(least_bytes(all), left - reader_left(reader)));
	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		sets[i] = (Coupons){.items = items, .size = (uint16_t) sizes[i]};
		read_set(&sets[i], gaps[bit_length(sizes[i])]);
		gaps[bit_length(sizes[i])] += sizes[i];
		items += sizes[i];
	}
	return sets;
}

void
read_spread_v1(Reader *reader, Summary *summary)
{
	const Settings *const settings = &summary->shape.settings;
	SpreadImage *const image = ARENA_ZEROS(reader->arena, SpreadImage, 1);

	image->names =
		read_keys(reader, sizeof(SpreadName), summary_name_limit(summary), &image->name_count);

	const uint64_t *const complete = read_column(reader, image->name_count);
	const Coupons *const sets = read_sets(reader, image->name_count);

	image->unseen = read_count(reader, 1) * LOSS_UNKNOWN;
	reader_require(image->name_count > 0, "it has a type without keys");
	for (uint32_t i = 0; i < image->name_count; i++)
	{
		reader_require(complete[i] == 1 || (complete[i] == 0 && image->unseen > 0),
					   "a key has lost pairs that the sketch has not");
		image->names[i].coupons = sets[i];
		image->names[i].lost = complete[i] ? 0 : LOSS_UNKNOWN;
	}

	image->keys = read_sample(reader, settings->sample, false);
	image->sampled = read_sets(reader, image->keys.size);
	image->pairs = read_sample(reader, spread_pair_sample_size(settings), true);
	reader_require(image->pairs.size > 0, "its sample of pairs is empty");
	for (uint32_t i = 0; i < image->pairs.size; i++)
		reader_require(image->pairs.entries[i].item >> PAIR_TAG_BITS == 0, "a tag is out of range");
	image->others = read_sample(reader, OTHERS_MAX, false);
	reader_require(image->others.threshold == (image->others.size > 0 ? SAMPLE_ALL : 0),
				   "its list of other values is incomplete");
	summary->spread = image;
}
