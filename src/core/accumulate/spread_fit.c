/*
 * spread_fit.c
 *		Finalizes a spread sketch within its bytes.
 *
 * Most of a large sketch's bytes are coupons, and thinning a set costs nothing
 * until the sketch is merged (see coupons.h).  So sets are thinned first, and the
 * lighter a key the more: the name at rank r keeps coupons in proportion to
 * (detail / r)^2, so its error in a union grows as its rank does.  The top keys,
 * which are those that get asked for, stay whole.  At a low detail the marks and
 * the samples shrink too, and under the limit of hc_fit the names.  Finalizing searches for the
 * highest detail that fits.
 */
#include "core/accumulate/spread_fit.h"
#include "core/accumulate/spread_marks.h"
#include "core/format/format.h"
#include "core/spread/spread_finalize.h"
#include "core/summary/draft.h"

/*
 * The bytes of a sketch without a limit of its own, which come to 99,840 at the
 * default size.  The share of a name is for a key of up to KEY_ALLOWANCE bytes,
 * and a sketch of longer keys takes their other bytes on top.
 */
#define BASE_BYTES 9728
#define BYTES_PER_NAME 36
#define HALF_BYTES_PER_SAMPLED 17
#define LEAST_BYTES 32768
#define KEY_ALLOWANCE 16

/* No set is thinned below this, at which a union can still tell new values from old. */
#define LEAST_COUPONS 8

/*
 * A detail of d has room for d / 4 names.  So at the default size they would begin
 * to go at 6,144, where the name at rank r still has (768 / r)^2 coupons: all that
 * it has at rank 16, and 59 at rank 100.
 */
#define DETAIL_PER_NAME 4
#define DETAIL_SCALE 64

/*
 * The samples have 2d / 3 entries, up to 1,024, which give a total to 3%.  Without a
 * limit of its own a sketch keeps those, whatever they take.  Beyond that detail
 * come the marks, and the samples grow at half the pace.  At 6,144 the marks and the
 * two samples then have about a quarter of the bytes each, and the names the rest.
 */
#define BASIC_SAMPLE 1024
#define BASIC_DETAIL (BASIC_SAMPLE * 3 / 2)
#define MARK_BYTES_PER_DETAIL 5

/* What the samples keep at any detail, in about 200 bytes. */
#define LEAST_PAIRS 16
#define LEAST_KEYS 8

/* The search tries details that are 1 / 16 to 1 / 8 apart. */
#define DETAIL_PRECISION 4

/* A listed other value takes about this many bytes. */
#define BYTES_PER_OTHER 6

typedef struct Fitting
{
	Summary summary; /* its image is the last that was tried */
	const SpreadImage *whole;
	size_t limit;
	bool is_strict;		   /* the limit is that of hc_fit */
	bool keeps_whole;	   /* no name or sampled key is thinned */
	uint32_t *ranks;	   /* of the names, from 1; 0 for one that is too long to keep */
	uint64_t *name_values; /* the counts that thinned sets are to remember */
	uint64_t *sampled_values;
	MarkCandidates marks;
} Fitting;

/* The bytes of the names beyond their allowance, not counting what each shares with the last. */
static size_t
long_key_bytes(const SpreadImage *image)
{
	size_t bytes = 0;

	for (uint32_t i = 0; i < image->name_count; i++)
	{
		const Key *const key = &image->names[i].key;
		const Key *const last = &image->names[i - (i > 0)].key;
		const size_t most =
			i == 0 ? 0 : min_u64(min_u64(key_length(*key), key_length(*last)), UINT8_MAX);
		size_t shared = 0;

		while (shared < most && key_data(key)[shared] == key_data(last)[shared])
			shared++;
		bytes += key_length(*key) - shared;
	}
	return less_u64(bytes, (uint64_t) KEY_ALLOWANCE * image->name_count);
}

static size_t
byte_limit(const Summary *summary)
{
	const Settings *const settings = &summary->shape.settings;
	const size_t usual = BASE_BYTES + (size_t) BYTES_PER_NAME * settings->capacity +
						 (size_t) HALF_BYTES_PER_SAMPLED * settings->sample / 2;

	if (settings->max_bytes > 0)
		return settings_byte_limit(settings);
	return max_u64(usual, LEAST_BYTES) + long_key_bytes(summary->spread);
}

static void
count_sets(Fitting *fitting, const uint16_t *others_at, Arena *arena)
{
	const SpreadImage *const whole = fitting->whole;

	fitting->name_values = ARENA_ARRAY(arena, uint64_t, whole->name_count);
	fitting->sampled_values = ARENA_ARRAY(arena, uint64_t, whole->keys.size);
	for (uint32_t i = 0; i < whole->name_count; i++)
		fitting->name_values[i] =
			spread_set_values(&whole->names[i].coupons, others_at, whole->others.size);
	for (uint32_t i = 0; i < whole->keys.size; i++)
		fitting->sampled_values[i] =
			spread_set_values(&whole->sampled[i], others_at, whole->others.size);
}

/*
 * Ties go as they do everywhere.  A key that would take half of the
 * bytes gets no rank, or no detail but the lowest would fit.
 */
static void
rank_names(Fitting *fitting, Arena *arena)
{
	const SpreadImage *const whole = fitting->whole;
	const uint64_t seed = fitting->summary.shape.settings.seed;
	const uint32_t salt = spread_image_salt(whole);
	Ranked *const order = ARENA_ARRAY(arena, Ranked, whole->name_count);
	uint32_t rank = 0;

	for (uint32_t i = 0; i < whole->name_count; i++)
		order[i] = (Ranked){~spread_tie(key_fingerprint(whole->names[i].key, seed), salt), i};
	sort_ranked(order, whole->name_count, arena);
	for (uint32_t i = 0; i < whole->name_count; i++)
		order[i].rank = ~fitting->name_values[order[i].item];
	sort_ranked(order, whole->name_count, arena);

	fitting->ranks = ARENA_ZEROS(arena, uint32_t, whole->name_count);
	for (uint32_t i = 0; i < whole->name_count; i++)
	{
		if (!fitting->is_strict ||
			key_length(whole->names[order[i].item].key) <= fitting->limit / 2)
			fitting->ranks[order[i].item] = ++rank;
	}
}

static uint32_t
coupons_at(const Fitting *fitting, uint64_t detail, uint32_t rank)
{
	if (fitting->keeps_whole)
		return COUPON_END;

	const uint64_t ratio = min_u64(detail / rank, (uint64_t) COUPON_END);

	return (uint32_t) clamp_u64(ratio * ratio / DETAIL_SCALE, LEAST_COUPONS, (uint64_t) COUPON_END);
}

/* Makes the summary's image that of a detail.  A sampled key is thinned as the last name is. */
static void
apply_detail(Fitting *fitting, uint64_t detail, Arena *arena)
{
	const SpreadImage *const whole = fitting->whole;
	const Settings *const settings = &fitting->summary.shape.settings;
	const uint64_t entries =
		clamp_u64(detail / 3, min_u64(detail * 2 / 3, BASIC_SAMPLE), UINT32_MAX);
	SpreadImage *const image = fitting->summary.spread;

	image->name_count = 0;
	for (uint32_t i = 0; i < whole->name_count; i++)
	{
		const uint32_t rank = fitting->ranks[i];
		SpreadName name = whole->names[i];

		host_poll_at(i);
		fitting->marks.is_named[i] =
			rank > 0 && (!fitting->is_strict || rank <= detail / DETAIL_PER_NAME);
		if (!fitting->marks.is_named[i])
			continue;
		name.coupons =
			coupons_thin(&name.coupons, coupons_at(fitting, detail, rank), fitting->name_values[i]);
		image->names[image->name_count++] = name;
	}
	image->unseen = whole->unseen;
	spread_choose_marks(&fitting->marks, less_u64(detail, BASIC_DETAIL) * MARK_BYTES_PER_DETAIL,
						spread_set_limit(settings) - image->name_count, image, arena);

	image->pairs = spread_sample_cut(whole->pairs, (uint32_t) max_u64(entries, LEAST_PAIRS));
	image->keys = spread_sample_cut(whole->keys, (uint32_t) max_u64(entries, LEAST_KEYS));
	for (uint32_t i = 0; i < image->keys.size; i++)
		image->sampled[i] =
			coupons_thin(&whole->sampled[i], coupons_at(fitting, detail, settings->capacity),
						 fitting->sampled_values[i]);
}

static bool
fits_at(Fitting *fitting, uint64_t detail_code, Arena *arena)
{
	apply_detail(fitting, float_value(detail_code, DETAIL_PRECISION), arena);
	return format_size(&fitting->summary, arena) <= fitting->limit;
}

/*
 * A union of whole sets has tight bounds, and thinning a small set saves little.  So
 * sets stay whole if they fit at the detail that has room for all names, and only
 * the marks and the samples give way.
 */
static uint64_t
search_detail(Fitting *fitting, Arena *arena)
{
	const Settings *const settings = &fitting->summary.shape.settings;
	const uint64_t usual = max_u64((uint64_t) DETAIL_PER_NAME * settings->capacity, BASIC_DETAIL);

	/* No detail from "ample" on drops anything, nor from "high" on thins anything. */
	const uint64_t ample =
		usual + 3 * (uint64_t) spread_pair_sample_size(settings) +
		(uint64_t) LARGEST_MARK_BYTES * fitting->marks.count / MARK_BYTES_PER_DETAIL;
	const uint64_t start = float_code(usual - 1, DETAIL_PRECISION) + 1;
	uint64_t high = float_code(ample, DETAIL_PRECISION) + 2;
	uint64_t low = start;

	fitting->keeps_whole = true;
	if (!fits_at(fitting, start, arena))
	{
		fitting->keeps_whole = false;
		low = fitting->is_strict ? 0 : float_code(BASIC_DETAIL, DETAIL_PRECISION);
		high = float_code(ample + (uint64_t) COUPON_END * settings->capacity, DETAIL_PRECISION) + 2;
	}

	/*
	 * "low" fits or is the least there is.  The answer is mostly near the start, and
	 * high details take long to try, so the search moves away in steps that double.
	 */
	for (uint64_t step = 2, last = start; high - low > 1; step = min_u64(2 * step, high))
	{
		const uint64_t near = clamp_u64((low + high) / 2, less_u64(last, step), last + step);

		last = clamp_u64(near, low + 1, high - 1);
		if (fits_at(fitting, last, arena))
			low = last;
		else
			high = last;
	}
	return float_value(low, DETAIL_PRECISION);
}

void
spread_fit(Summary *summary, Arena *arena)
{
	const SpreadImage *const whole = summary->spread;
	Fitting fitting = {.summary = *summary,
					   .whole = whole,
					   .limit = byte_limit(summary),
					   .is_strict = summary->shape.settings.max_bytes > 0};

	if (summary->partial ||
		(whole->name_count + whole->mark_count <= spread_set_limit(&summary->shape.settings) &&
		 format_size(summary, arena) <= fitting.limit))
		return;

	SpreadImage *const image = ARENA_ZEROS(arena, SpreadImage, 1);

	image->kept_total = whole->kept_total;
	image->names = ARENA_ARRAY(arena, SpreadName, whole->name_count);
	image->sampled = ARENA_ARRAY(arena, Coupons, whole->keys.size);

	/* The list of other values is all or nothing, and may have a quarter of the bytes. */
	if ((size_t) BYTES_PER_OTHER * whole->others.size <= fitting.limit / 4)
		image->others = whole->others;
	fitting.summary.spread = image;

	const uint16_t *const others_at = spread_others_by_coupon(whole, arena);

	fitting.marks = spread_mark_candidates(whole, others_at, summary->shape.settings.seed, arena);
	count_sets(&fitting, others_at, arena);
	rank_names(&fitting, arena);

	apply_detail(&fitting, search_detail(&fitting, arena), arena);
	summary->spread = image;
}

Spread *
spread_of_pairs(const Tally *pairs, const Settings *settings, Arena *arena)
{
	Spread *const spread = spread_create(settings, arena);

	for (uint32_t i = 0; i < pairs->size; i++)
	{
		host_poll_at(i);
		spread_add_joined(spread, ((const TallyEntry *) tally_at(pairs, i))->key, settings);
	}
	return spread;
}

static bool
fits_exactly(Summary *summary, const Tally *pairs, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	Summary exact = *summary;

	if (pairs->size > summary_name_limit(summary))
		return false;
	exact.total = pairs->size;
	summary_name_all(&exact, pairs, arena);
	if (!exact.partial && settings->max_bytes > 0 &&
		format_size(&exact, arena) > settings_byte_limit(settings))
		return false;
	*summary = exact;
	return true;
}

void
spread_fit_state(Summary *summary, Spread *spread, const Tally *pairs, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;

	if (spread == NULL && fits_exactly(summary, pairs, arena))
		return;
	if (spread == NULL)
		spread = spread_of_pairs(pairs, settings, arena);
	summary->spread = spread_finalize(spread, summary, arena);
	spread_fit(summary, arena);
}
