/*
 * distribution.c
 *		How many keys have each frequency, and what follows from that.
 *
 * A sketch knows the frequency of each key that it names, but most keys have no
 * name.  Those are called the tail, and there are two estimates of them.  The key
 * sample has exact counts for a random share of all keys: if it holds 1 key in
 * 100, and 30 sampled keys occurred twice, then about 3,000 keys did.  The
 * counters give another estimate (see tail.c), which is the better one while many
 * of them are still zero.  The two are averaged, weighted by their precision.
 *
 * Scaling the sample up is not enough by itself, as one large key that happens to
 * be sampled would stand for a hundred.  But the total weight of the tail is
 * known, and fitting the estimate to it removes most of that error.
 */
#include <math.h>

#include "core/ask/distribution.h"
#include "core/ask/tail.h"

/*
 * fit_to_weight() finds its slope by bisection.  The range is wide enough to all
 * but remove the largest keys or the smallest, yet exp() of its ends times any
 * count is far from overflowing.  The rounds narrow it to under a billionth.
 */
#define STEEPEST_SLOPE 200
#define FIT_ROUNDS 40

void
fail_without_sample(void)
{
	host_fail(FAILURE_LIMIT,
			  "Build the sketch with a larger \"sample\", or with more \"counters\".",
			  "the sketch has no sample of keys, and its counters can no longer tell how the "
			  "keys are distributed");
}

/* Frequencies (ranks) and how many keys have each (items), in any order. */
typedef struct FrequencyTable
{
	uint32_t size;
	Ranked *entries;
} FrequencyTable;

static void
frequencies_add(FrequencyTable *table, uint64_t frequency, uint64_t keys)
{
	if (frequency > 0 && keys > 0)
		table->entries[table->size++] = (Ranked){frequency, keys};
}

/* Sorts the entries and joins those of one frequency. */
static void
frequencies_sort(FrequencyTable *table, Arena *arena)
{
	const uint32_t size = table->size;

	sort_ranked(table->entries, size, arena);
	table->size = 0;
	for (uint32_t i = 0; i < size; i++)
	{
		if (i > 0 && table->entries[i].rank == table->entries[table->size - 1].rank)
			table->entries[table->size - 1].item += table->entries[i].item;
		else
			table->entries[table->size++] = table->entries[i];
	}
}

/*
 * Scales the keys at each frequency f by exp(slope * f): the smallest change,
 * in relative entropy, that gives the tail a wanted weight.  With "fix_keys"
 * their number stays as it is, and otherwise it follows.
 */
static double
tilted_weight(const Tail *tail, double slope, double scale, bool fix_keys, double *keys)
{
	double sum = 0;
	double weight = 0;

	for (uint32_t i = 0; i < tail->size; i++)
	{
		const double frequency = (double) tail->points[i].frequency;

		keys[i] = tail->points[i].keys * exp(slope * frequency / scale);
		sum += keys[i];
		weight += keys[i] * frequency;
	}
	for (uint32_t i = 0; fix_keys && i < tail->size; i++)
		keys[i] *= tail->keys / sum;
	return fix_keys ? weight * tail->keys / sum : weight;
}

/* Tilts the tail until its keys together have "weight". */
static void
fit_to_weight(Tail *tail, double weight, bool fix_keys, Arena *arena)
{
	double *const keys = ARENA_ARRAY(arena, double, tail->size);
	double scale = 1;
	double low = -STEEPEST_SLOPE;
	double high = STEEPEST_SLOPE;

	for (uint32_t i = 0; i < tail->size; i++)
		scale = fmax(scale, (double) tail->points[i].frequency);
	for (uint32_t round = 0; round < FIT_ROUNDS; round++)
	{
		const double slope = (low + high) / 2;

		host_poll();
		if (tilted_weight(tail, slope, scale, fix_keys, keys) < weight)
			low = slope;
		else
			high = slope;
	}

	/* If no slope reaches the weight, scale the number of keys to make up the rest. */
	const double rest = weight / tilted_weight(tail, low, scale, fix_keys, keys);

	tail->keys = 0;
	for (uint32_t i = 0; i < tail->size; i++)
	{
		tail->points[i].keys = keys[i] * rest;
		tail->keys += tail->points[i].keys;
	}
}

static Tail
tail_from_sample(const Summary *summary, const bool *is_named, double weight, Arena *arena)
{
	const Sample *const sample = &summary->sample;
	const double rate = sample_rate(sample->threshold);
	FrequencyTable table = {.entries = ARENA_ARRAY(arena, Ranked, sample->size)};
	double count = 0;
	double sum = 0;
	double squares = 0;

	for (uint32_t i = 0; i < sample->size; i++)
		frequencies_add(&table, sample->entries[i].item, !is_named[i]);
	frequencies_sort(&table, arena);

	Tail tail = {.size = table.size, .points = ARENA_ARRAY(arena, TailPoint, table.size)};

	if (tail.size == 0)
		return tail;
	for (uint32_t i = 0; i < table.size; i++)
	{
		const double frequency = (double) table.entries[i].rank;
		const double keys = (double) table.entries[i].item;

		tail.points[i] = (TailPoint){table.entries[i].rank, keys / rate};
		count += keys;
		sum += keys * frequency;
		squares += keys * frequency * frequency;
	}
	fit_to_weight(&tail, weight, false, arena);

	/* Knowing the weight explains part of the variance: all of it, if the keys are alike. */
	tail.evidence = count / fmax(1 - rate, 1e-9);
	tail.variance = (1 - sum * sum / (count * squares) + 1 / count) / tail.evidence;
	return tail;
}

/* The number of keys goes by the inverse of each variance, and the shape by evidence. */
static Tail
blend(const Tail *a, const Tail *b, Arena *arena)
{
	const double a_share = a->evidence / (a->evidence + b->evidence);
	Tail tail = {.size = a->size + b->size,
				 .points = ARENA_ARRAY(arena, TailPoint, a->size + b->size),
				 .keys =
					 (a->keys * b->variance + b->keys * a->variance) / (a->variance + b->variance)};

	for (uint32_t i = 0; i < tail.size; i++)
	{
		tail.points[i] = i < a->size ? a->points[i] : b->points[i - a->size];
		tail.points[i].keys *=
			tail.keys * (i < a->size ? a_share / a->keys : (1 - a_share) / b->keys);
	}
	return tail;
}

/* Rounds the tail to whole keys whose frequencies add up to exactly "weight". */
static void
add_tail(FrequencyTable *table, const Tail *tail, uint64_t weight, Arena *arena)
{
	Ranked *const order = ARENA_ARRAY(arena, Ranked, tail->size);
	double owed = 0;

	for (uint32_t i = 0; i < tail->size; i++)
		order[i] = (Ranked){~tail->points[i].frequency, i};
	sort_ranked(order, tail->size, arena);

	/* From the largest down, so that what rounding leaves passes to ever smaller keys. */
	for (uint32_t i = 0; i < tail->size; i++)
	{
		const TailPoint point = tail->points[order[i].item];
		const double frequency = (double) point.frequency;
		const double wanted = fmin(fmax(point.keys + owed / frequency + 0.5, 0), 0x1p63);
		const uint64_t keys =
			min_u64(i + 1 == tail->size ? UINT64_MAX : (uint64_t) wanted, weight / point.frequency);

		frequencies_add(table, point.frequency, keys);
		owed += (point.keys - (double) keys) * frequency;
		weight -= keys * point.frequency;
	}
	frequencies_add(table, weight, 1);
}

/*
 * Enters the named keys, marks them in the sample, and returns the weight that
 * is left.  If the estimates add up to more than the total, each is lowered in
 * proportion, but every name keeps at least its lower bound.
 */
static uint64_t
add_names(FrequencyTable *table, const Summary *summary, const uint64_t *hashes, bool *is_named)
{
	const Sample *const sample = &summary->sample;
	double above_lower = 0;
	uint64_t unseen = summary->total;
	uint64_t left = summary->total;

	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		const Count count = summary->names[i].count;

		unseen = less_u64(unseen, count.lower);
		above_lower += (double) (count.estimate - count.lower);
	}

	const double kept_share = fmin((double) unseen / fmax(above_lower, 1), 1);

	for (uint32_t i = 0; i < summary->name_count; i++)
	{
		const Count count = summary->names[i].count;
		const Ranked *const sampled = sample_find(sample, sample_hash(hashes[i]));
		uint64_t frequency =
			count.lower + (uint64_t) ((double) (count.estimate - count.lower) * kept_share);

		host_poll_at(i);
		if (sampled != NULL)
		{
			is_named[sampled - sample->entries] = true;
			frequency = sampled->item;
		}
		frequency = clamp_u64(frequency, count.lower, min_u64(count.upper, count.lower + unseen));
		unseen -= frequency - count.lower;
		frequency = min_u64(frequency, left);
		frequencies_add(table, frequency, 1);
		left -= frequency;
	}
	return left;
}

/*
 * Enters the keys that hc_forget has taken the names of, and returns the weight
 * that is left.  They may be far heavier than any key of the tail, which would
 * otherwise be blown up to hold their weight.  Only their sum is known, so they
 * count as alike.  A sampled key that outweighs a name is taken for one of them.
 */
static uint64_t
add_forgotten(FrequencyTable *table, const Summary *summary, bool *is_named, uint64_t left)
{
	const Sample *const sample = &summary->sample;
	const uint64_t weight = min_u64(summary->forgotten_weight, left);
	const uint64_t keys = min_u64(summary->forgotten_keys, weight);

	if (keys == 0 || sample->threshold == SAMPLE_ALL)
		return left;

	const uint64_t mean = weight / keys;
	const uint64_t usual = max_u64(summary_weakest_estimate(summary), mean / 2);

	for (uint32_t i = 0, found = 0; i < sample->size && found < keys; i++)
	{
		found += !is_named[i] && sample->entries[i].item > usual;
		is_named[i] |= sample->entries[i].item > usual;
	}
	frequencies_add(table, mean, keys - weight % keys);
	frequencies_add(table, mean + 1, weight % keys);
	return left - weight;
}

/* The keys without a name, which have "weight" in all, from the sample, the counters or both. */
static Tail
estimate_tail(const Summary *summary, const uint64_t *hashes, const bool *is_named, uint64_t weight,
			  Arena *arena)
{
	const Tail sampled = tail_from_sample(summary, is_named, (double) weight, arena);
	Tail tail = tail_from_counters(summary, hashes, arena);

	if (tail.size > 0)
	{
		if (sampled.size > 0)
			tail = blend(&sampled, &tail, arena);
		fit_to_weight(&tail, (double) weight, true, arena);
		return tail;
	}
	if (sampled.size > 0)
		return sampled;
	if (summary->sample.threshold == 0 && summary_unlisted_max(summary) > 1)
		fail_without_sample();

	/* No key of the tail was sampled, so they are few; or they all occurred once. */
	tail = (Tail){.size = 1, .points = ARENA_ARRAY(arena, TailPoint, 1)};
	tail.points[0].frequency = max_u64(summary_unlisted_max(summary), 1);
	return tail;
}

static FrequencyTable
estimate_frequencies(const Summary *summary, Arena *arena)
{
	const uint32_t count = summary->name_count;
	FrequencyTable names = {.entries = ARENA_ARRAY(arena, Ranked, (size_t) count + 2)};

	if (summary->exact)
	{
		for (uint32_t i = 0; i < count; i++)
			frequencies_add(&names, summary->names[i].count.lower, 1);
		return names;
	}

	uint64_t *const hashes = ARENA_ARRAY(arena, uint64_t, count);
	bool *const is_named = ARENA_ZEROS(arena, bool, summary->sample.size);

	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		hashes[i] = key_hash(summary->names[i].key, summary->shape.settings.seed);
	}

	const uint64_t unnamed = add_names(&names, summary, hashes, is_named);
	const uint64_t weight = add_forgotten(&names, summary, is_named, unnamed);

	if (weight == 0)
		return names;

	const Tail tail = estimate_tail(summary, hashes, is_named, weight, arena);
	FrequencyTable table = {names.size,
							ARENA_ARRAY(arena, Ranked, (size_t) names.size + tail.size + 1)};

	memcpy(table.entries, names.entries, names.size * sizeof(Ranked));
	add_tail(&table, &tail, weight, arena);
	return table;
}

Distribution
distribution_estimate(const Summary *summary, Arena *arena)
{
	FrequencyTable table = estimate_frequencies(summary, arena);

	frequencies_sort(&table, arena);

	const Distribution distribution = {
		.total = summary->total, .size = table.size, .bins = ARENA_ARRAY(arena, Bin, table.size)};

	for (uint32_t i = 0; i < table.size; i++)
		distribution.bins[i] = (Bin){table.entries[i].rank, table.entries[i].item};
	return distribution;
}

uint64_t
distribution_cardinality(const Distribution *distribution)
{
	uint64_t keys = 0;

	for (uint32_t i = 0; i < distribution->size; i++)
		keys += distribution->bins[i].keys;
	return keys;
}

/* Shannon entropy in bits. */
double
distribution_entropy(const Distribution *distribution)
{
	const double total = (double) distribution->total;
	double entropy = 0;

	for (uint32_t i = 0; i < distribution->size; i++)
	{
		const Bin bin = distribution->bins[i];

		entropy +=
			(double) (bin.frequency * bin.keys) / total * log2(total / (double) bin.frequency);
	}
	return fmin(entropy, log2(fmax(total, 1)));
}
