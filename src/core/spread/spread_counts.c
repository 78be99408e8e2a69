/*
 * spread_counts.c
 *		Reads a spread sketch as counts with bounds, so that every question is
 *		answered by the same code as for a count sketch.
 */
#include <math.h>

#include "core/summary/draft.h"
#include "core/summary/levels.h"
#include "core/spread/coupons_estimate.h"
#include "core/spread/spread_counts.h"

/* For count_listed(): the most values on one coupon that it tells apart, and its rounds. */
#define MAX_SHARING 8
#define SHARE_ROUNDS 8

typedef struct Reading
{
	const SpreadImage *image;
	Count *by_size;		 /* coupons_estimate(), where it has been needed */
	uint16_t *others_at; /* listed other values by coupon, or NULL if they are not listed */
	Tally tags;			 /* sampled pairs by the tag of their key */
} Reading;

static uint64_t
to_count(double value)
{
	return (uint64_t) fmin(fmax(value, 0), (double) SPREAD_MAX_TOTAL);
}

static Reading
start_reading(const SpreadImage *image, Arena *arena)
{
	Reading reading = {.image = image, .others_at = spread_others_by_coupon(image, arena)};

	if (reading.others_at == NULL)
		reading.by_size = ARENA_ZEROS(arena, Count, COUPON_END + 1);

	tally_init(&reading.tags, sizeof(TallyEntry), arena);
	for (uint32_t i = 0; i < image->pairs.size; i++)
	{
		const Key tag = key_of_word(image->pairs.entries[i].item, sizeof(uint64_t));

		host_poll_at(i);
		((TallyEntry *) tally_enter(&reading.tags, tag))->count++;
	}
	return reading;
}

/*
 * With the other values listed it is known which share a coupon, and the bounds
 * are sure.  If a key has the share p of all values, a coupon of m values that
 * it holds stands for m p / (1 - (1 - p)^m) of them; this is solved for p.
 */
static Count
count_listed(const Reading *reading, const Coupons *coupons)
{
	uint32_t sharing[MAX_SHARING + 1] = {0};
	Count count = {.lower = coupons->size};

	for (uint32_t i = 0; i < coupons->size; i++)
	{
		const uint64_t values = max_u64(reading->others_at[coupons->items[i]], 1);

		sharing[min_u64(values, MAX_SHARING)]++;
		count.upper += values;
	}

	double values = (double) count.upper;

	for (uint32_t round = 0; round < SHARE_ROUNDS && count.upper > count.lower; round++)
	{
		const double share = fmin(values / reading->image->others.size, 1);
		double none = 1;

		values = 0;
		for (uint32_t m = 1; m <= MAX_SHARING; m++)
		{
			none *= 1 - share;
			values += sharing[m] * m * share / (1 - none);
		}
	}
	count.estimate = clamp_u64(to_count(values + 0.5), count.lower, count.upper);
	return count;
}

/* No key has more values than there are. */
static uint64_t
most_values(const Reading *reading)
{
	return reading->others_at != NULL ? reading->image->others.size : COUNT_MAX;
}

static Count
count_coupons(Reading *reading, const Coupons *coupons)
{
	if (coupons->floor > 0)
	{
		const Count count = coupons_estimate_thinned(coupons);
		const uint64_t most = most_values(reading);

		return (Count){min_u64(count.lower, most), min_u64(count.estimate, most),
					   min_u64(count.upper, most)};
	}
	if (reading->others_at != NULL)
		return count_listed(reading, coupons);
	if (reading->by_size[coupons->size].lower == 0)
		reading->by_size[coupons->size] = coupons_estimate(coupons->size);
	return reading->by_size[coupons->size];
}

/*
 * How many more than "sampled" pairs the sample may stand for, if no key has over "of_one_key"
 * of them.  "chance" is the margin for the luck of the draw.
 *
 * Two pairs of one key are taken for one if their shortened hashes are equal, which they are at
 * most 3 times in 2^28.  That matters where the sample has all pairs, or very many.  The number
 * of such pairs is a Poisson draw, which is within the margin below 99 times in 100.
 */
static double
upper_margin(const Sample *pairs, double sampled, double of_one_key, double chance)
{
	if (pairs->precision != SPREAD_PRECISION)
		return chance;

	const double expected = ldexp(3, -(SPREAD_PRECISION + 2)) * sampled * of_one_key / 2;

	return floor(expected) + fmax(chance, floor(4 * sqrt(expected) + 0.6));
}

/*
 * The spread of a key that has "sampled" pairs in the sample of pairs.  The
 * lower bound is the more cautious, as it is tried on every name.
 */
static Count
count_sampled(const Reading *reading, uint64_t sampled)
{
	const SpreadImage *const image = reading->image;
	const double rate = sample_rate(image->pairs.threshold);
	const double root = sqrt((double) sampled + 1);
	const uint64_t most = most_values(reading);
	const uint64_t lower = to_count(((double) sampled - 5 * root) / rate);
	const double margin = upper_margin(&image->pairs, (double) sampled, (double) sampled,
									   sqrt(1 - rate) * (3 * root + 4));
	const uint64_t upper = to_count(((double) sampled + margin) / rate);

	return (Count){.lower = min_u64(lower, most),
				   .estimate = min_u64(to_count((double) sampled / rate), most),
				   .upper = min_u64(upper, most)};
}

/*
 * A loss is made of the counts of sets, which can be low.  By 3.2 standard errors
 * that is under an eighth, or for a few values two that share coupons with others.
 */
static uint64_t
loss_upper(const Reading *reading, uint64_t loss)
{
	if (loss >= LOSS_UNKNOWN)
		return COUNT_MAX;
	return loss == 0 ? 0 : min_u64(loss + loss / 8 + 2, most_values(reading));
}

/* A key that may have lost pairs is bounded by its loss, and by the sample of pairs. */
static Count
count_name(Reading *reading, const SpreadName *name, uint64_t sampled_pairs)
{
	Count count = count_coupons(reading, &name->coupons);

	if (name->lost > 0)
	{
		const Count sampled = count_sampled(reading, sampled_pairs);

		count.upper = min_u64(count.upper + loss_upper(reading, name->lost),
							  max_u64(count.upper, sampled.upper));
		count.lower = clamp_u64(sampled.lower, count.lower, count.upper);
		if (sampled.lower > count.estimate)
			count.estimate = min_u64(sampled.estimate, count.upper);
	}
	return count;
}

/* The most sampled pairs of one key among the tags that no name has claimed. */
static uint64_t
most_unnamed_pairs(const Reading *reading, const bool *named)
{
	uint64_t most = 0;

	for (uint32_t i = 0; i < reading->tags.size; i++)
	{
		if (!named[i])
			most = max_u64(most, ((TallyEntry *) tally_at(&reading->tags, i))->count);
	}
	return most;
}

/*
 * A key without a name that surely outweighs a name, and holds a hundredth of the
 * pairs, was forgotten or too long to keep.  It is no part of the tail.
 */
static void
count_forgotten(const Reading *reading, const bool *named, Summary *counts)
{
	const uint64_t weakest = summary_weakest_estimate(counts);

	for (uint32_t i = 0; i < reading->tags.size; i++)
	{
		const uint64_t pairs = ((TallyEntry *) tally_at(&reading->tags, i))->count;

		if (named[i] || pairs * 100 < reading->image->pairs.size)
			continue;

		const Count count = count_sampled(reading, pairs);

		if (count.lower > weakest)
		{
			counts->forgotten_keys++;
			counts->forgotten_weight =
				min_u64(counts->forgotten_weight + count.estimate, COUNT_MAX);
		}
	}
}

/*
 * Bounds the keys without a name by "limit" at most, and gives those with a mark its
 * count.  The marks of a Summary have 31 bits, and one margin above them all.
 */
static void
count_unnamed(const Reading *reading, uint64_t limit, Summary *counts, Arena *arena)
{
	const SpreadImage *const image = reading->image;
	Marks marks = {.width = MARK_WIDTH_MAX,
				   .positions = ARENA_ARRAY(arena, uint32_t, image->mark_count),
				   .values = ARENA_ARRAY(arena, uint64_t, image->mark_count)};
	uint64_t margin = min_u64(loss_upper(reading, image->unseen), limit);

	for (uint32_t i = 0; i < image->mark_count; i++)
	{
		const SpreadName *const mark = &image->marks[i];
		const uint32_t position =
			hash_position(key_fingerprint(mark->key, 0) << (64 - FINGERPRINT_BITS), marks.width);
		const uint64_t upper = min_u64(loss_upper(reading, spread_name_most(mark)), limit);
		uint64_t values = min_u64(coupons_values(&mark->coupons), upper);

		host_poll_at(i);
		margin = max_u64(margin, upper - values);
		marks.ceiling = max_u64(marks.ceiling, max_u64(upper, margin));
		if (marks.count > 0 && marks.positions[marks.count - 1] == position)
			values = max_u64(values, marks.values[--marks.count]);
		marks.positions[marks.count] = position;
		marks.values[marks.count++] = values;
	}
	counts->counters = counters_flat((Level){.upper = margin}, 1, arena);
	if (marks.count > 0)
		counts->marks = marks;
}

static Sample
count_key_sample(Reading *reading, Arena *arena)
{
	Sample sample = reading->image->keys;

	sample.entries = ARENA_ARRAY(arena, Ranked, sample.size);
	for (uint32_t i = 0; i < sample.size; i++)
	{
		const Coupons *const coupons = &reading->image->sampled[i];

		host_poll_at(i);
		sample.entries[i] =
			(Ranked){reading->image->keys.entries[i].rank,
					 coupons->floor > 0 ? min_u64(coupons->thinning.values, most_values(reading))
										: count_coupons(reading, coupons).estimate};
	}
	return sample;
}

/* The keys' own counts give the total best if they are all there; else the sampled pairs. */
static uint64_t
estimate_total(const SpreadImage *image, const Summary *counts)
{
	const double sampled = image->pairs.size / sample_rate(image->pairs.threshold);
	double named = 0;
	double largest = 0;

	for (uint32_t i = 0; i < counts->name_count; i++)
	{
		named += (double) counts->names[i].count.estimate;
		largest = fmax(largest, (double) counts->names[i].count.estimate);
	}
	if (image->kept_total > 0)
		return max_u64(image->kept_total, to_count(largest));
	if (image->pairs.threshold == SAMPLE_ALL)
		return to_count(fmax(sampled, largest));
	return to_count(spread_has_unnamed(image) ? fmax(sampled, named + 1) : named);
}

static void
read_image(const SpreadImage *image, uint8_t version, Summary *counts, Arena *arena)
{
	Reading reading = start_reading(image, arena);
	bool *const named = ARENA_ZEROS(arena, bool, (size_t) reading.tags.size + image->name_count);

	counts->name_count = image->name_count;
	counts->names = ARENA_ARRAY(arena, NamedKey, image->name_count);
	for (uint32_t i = 0; i < image->name_count; i++)
	{
		const SpreadName *const name = &image->names[i];
		const uint64_t tag = pair_tag(key_hash(name->key, counts->shape.settings.seed));
		const TallyEntry *const pairs = tally_enter(&reading.tags, key_of_word(tag, sizeof(tag)));

		host_poll_at(i);
		named[pairs - (const TallyEntry *) tally_at(&reading.tags, 0)] = true;
		counts->names[i] = (NamedKey){name->key, count_name(&reading, name, pairs->count)};
	}

	count_unnamed(&reading, count_sampled(&reading, most_unnamed_pairs(&reading, named)).upper,
				  counts, arena);
	counts->sample = count_key_sample(&reading, arena);
	counts->total = estimate_total(image, counts);

	/* A sketch of format 1 has forgotten nothing, and is to answer as it always did. */
	if (spread_has_unnamed(image) && version != 1)
		count_forgotten(&reading, named, counts);
}

static void
read_pairs(const Summary *pairs, Summary *counts, Arena *arena)
{
	Tally keys;

	tally_init(&keys, sizeof(TallyEntry), arena);
	for (uint32_t i = 0; i < pairs->name_count; i++)
	{
		uint64_t other_hash;

		host_poll_at(i);
		((TallyEntry *) tally_enter(&keys, pair_split(&pairs->names[i].key, &other_hash)))->count++;
	}
	counts->total = pairs->name_count;
	summary_name_all(counts, &keys, arena);
}

Summary
spread_as_counts(const Summary *summary, Arena *arena)
{
	Summary counts = {.shape = summary->shape};

	if (summary->exact)
		read_pairs(summary, &counts, arena);
	else
		read_image(summary->spread, summary->version, &counts, arena);
	return counts;
}

/* The bounds are those of the sample of pairs, whose size is a binomial draw from all pairs. */
Count
spread_total(const Summary *summary, const Summary *counts)
{
	const uint64_t total = counts->total;

	if (summary->exact)
		return (Count){total, total, total};

	const Sample *const pairs = &summary->spread->pairs;
	const double rate = sample_rate(pairs->threshold);
	const double margin = sqrt(1 - rate) * 3 * (sqrt(pairs->size) + 1);
	uint64_t largest = summary_unlisted_max(counts);

	for (uint32_t i = 0; i < counts->name_count; i++)
		largest = max_u64(largest, counts->names[i].count.upper);

	const double above =
		upper_margin(pairs, pairs->size, fmin((double) largest * rate, pairs->size), margin);

	return (Count){.lower = min_u64(to_count((pairs->size - margin) / rate), total),
				   .estimate = total,
				   .upper = max_u64(to_count((pairs->size + above) / rate), total)};
}
