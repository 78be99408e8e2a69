/*
 * tail.c
 *		What the counters and marks alone say of the keys without a name.
 *
 * These are HeavyCache's estimators: linear counting for their number, and the
 * expectation-maximisation of MRAC (Kumar and others, 2004) for their sizes.
 * The keys of each size that fall on one counter are taken to be Poisson.
 * Counters that a named key falls on are left out, as it may have raised them.
 */
#include <math.h>

#include "core/ask/tail.h"
#include "core/summary/levels.h"

/* Above this EM costs too much, and collisions matter little next to the keys' sizes. */
#define EM_MAX_VALUE 400
#define EM_ROUNDS 30

/* Linear counting goes by the counters that stayed 0.  With fewer than this, that is chance. */
#define MIN_EMPTY_COUNTERS 4

/* Rounding and folding bias the shape, so even many counters are worth only a small sample. */
#define MAX_EVIDENCE 200.0

/* The sizes that one level stands for are cut into at most this many points. */
#define POINTS_PER_LEVEL 8

/*
 * If a counter is the largest of its keys, then it is at most v just when no
 * key above v fell on it: linear counting, once for each level.
 */
static void
rates_from_maxima(const double *shares, uint32_t level_count, double *rates)
{
	double below = shares[0];

	for (uint32_t level = 1; level < level_count; level++)
	{
		rates[level] = log((below + shares[level]) / below);
		below += shares[level];
	}
}

/* Spreads each level's keys over its sizes, as a power law would. */
static void
spread_over_sizes(const Counters *counters, const double *rates, Tail *tail, Arena *arena)
{
	tail->points = ARENA_ARRAY(arena, TailPoint, (size_t) counters->level_count * POINTS_PER_LEVEL);
	for (uint32_t level = 1; level < counters->level_count; level++)
	{
		const uint64_t low = counters->levels[level - 1].upper + 1;
		const uint64_t span = counters->levels[level].upper - low;
		const uint32_t count = (uint32_t) min_u64(span + 1, POINTS_PER_LEVEL);
		TailPoint *const points = &tail->points[tail->size];
		double sum = 0;

		for (uint32_t i = 0; i < count; i++)
		{
			points[i].frequency =
				low + span - scale_u64(span, i, count - (span < POINTS_PER_LEVEL && span > 0));
			points[i].keys = 1 / (double) points[i].frequency;
			sum += points[i].keys;
		}
		for (uint32_t i = 0; i < count; i++)
			points[i].keys *= rates[level] / sum;
		tail->size += count;
	}
}

/*
 * One round of EM, for counters that are sums.  rates[s] is the mean number of
 * keys of size s on a counter.  Panjer's recursion gives the chance P(v) of
 * each sum, and a counter of v holds rates[s] P(v - s) / P(v) such keys.
 */
static void
refine_rates(const Counters *counters, const double *shares, double *rates, uint32_t most)
{
	double chance[EM_MAX_VALUE + 1] = {1}; /* relative to that of 0 */
	double weight[EM_MAX_VALUE + 1] = {0};

	for (uint32_t sum = 1; sum <= most; sum++)
	{
		for (uint32_t size = 1; size <= sum; size++)
			chance[sum] += size * rates[size] * chance[sum - size];
		chance[sum] /= sum;
	}
	for (uint32_t level = 1; level < counters->level_count; level++)
	{
		const uint64_t low = counters->levels[level - 1].upper + 1;
		double level_chance = 1e-300;

		for (uint64_t sum = low; sum <= counters->levels[level].upper; sum++)
			level_chance += chance[sum];
		for (uint64_t sum = low; sum <= counters->levels[level].upper; sum++)
			weight[sum] = shares[level] / level_chance;
	}
	for (uint32_t size = 1; size <= most; size++)
	{
		double factor = 0;

		for (uint32_t sum = size; sum <= most; sum++)
			factor += weight[sum] * chance[sum - size];
		rates[size] *= factor;
	}
}

/* Improves a first estimate, which ignores that sums are made of several keys. */
static void
run_em(const Counters *counters, const double *shares, Tail *tail, Arena *arena)
{
	const uint32_t most = (uint32_t) counters->levels[counters->level_count - 1].upper;
	double rates[EM_MAX_VALUE + 1] = {0};

	for (uint32_t i = 0; i < tail->size; i++)
		rates[tail->points[i].frequency] += tail->points[i].keys;
	for (uint32_t round = 0; round < EM_ROUNDS; round++)
	{
		host_poll();
		refine_rates(counters, shares, rates, most);
	}
	tail->points = ARENA_ARRAY(arena, TailPoint, most);
	tail->size = most;
	for (uint32_t size = 1; size <= most; size++)
		tail->points[size - 1] = (TailPoint){size, rates[size]};
}

/* Fills in the share of the counters at each level, and returns how many were counted. */
static uint32_t
measure_shares(const Summary *summary, const Counters *counters, const uint64_t *name_hashes,
			   double *shares, Arena *arena)
{
	bool *const is_named = ARENA_ZEROS(arena, bool, counters->width);
	uint32_t population[MAX_LEVELS] = {0};
	uint32_t counted = 0;

	for (uint32_t i = 0; i < summary->name_count; i++)
		is_named[hash_position(name_hashes[i], counters->width)] = true;
	for (uint32_t slot = 0; slot < counters->width; slot++)
	{
		population[counters->level_of[slot]] += !is_named[slot];
		counted += !is_named[slot];
	}
	for (uint32_t level = 0; level < counters->level_count; level++)
		shares[level] = population[level] / fmax(counted, 1);
	return counted;
}

static Tail
tail_from_levels(const Summary *summary, const Counters *counters, const uint64_t *name_hashes,
				 Arena *arena)
{
	double shares[MAX_LEVELS] = {0};
	double rates[MAX_LEVELS] = {0};
	Tail tail = {.size = 0};

	if (counters->model == COUNTERS_BLURRED || counters->levels[0].upper > 0 ||
		counters->level_count == 1)
		return tail;

	const double counted = measure_shares(summary, counters, name_hashes, shares, arena);

	if (shares[0] * counted < MIN_EMPTY_COUNTERS)
		return tail;

	/* A level that only named keys' counters have must still be possible. */
	for (uint32_t level = 1; level < counters->level_count; level++)
		shares[level] = fmax(shares[level], 1e-3 / counted);
	rates_from_maxima(shares, counters->level_count, rates);
	spread_over_sizes(counters, rates, &tail, arena);
	if (counters->model == COUNTERS_SUMS &&
		counters->levels[counters->level_count - 1].upper <= EM_MAX_VALUE)
		run_em(counters, shares, &tail, arena);

	const double load = fmax(-log(shares[0]), 1e-3 / counted);
	double sum = 0;

	tail.keys = load * counters->width;
	for (uint32_t i = 0; i < tail.size; i++)
		sum += tail.points[i].keys;
	for (uint32_t i = 0; i < tail.size; i++)
		tail.points[i].keys *= tail.keys / sum;

	/* Trust fades before the level of zero is given up, so that no answer jumps there. */
	const double trust = fmin(fmax(shares[0] * BASE_LEVEL_SHARE - 1, 1e-6), 1);
	const double unseen = 1 - counted / counters->width;

	/* Linear counting's variance, (e^t - t - 1) / (m t^2), plus that of leaving counters out. */
	tail.variance = (expm1(load) - load + unseen * load) / (counted * load * load) / trust;
	tail.evidence = fmin(counted * load, MAX_EVIDENCE) * trust;
	return tail;
}

/* The counters as they would be if no key had a mark. */
static Counters
counters_with_marks(const Summary *summary, Arena *arena)
{
	const Counters *const counters = &summary->counters;
	const Marks *const marks = &summary->marks;
	uint64_t *const uppers = ARENA_ARRAY(arena, uint64_t, counters->width);

	for (uint32_t slot = 0; slot < counters->width; slot++)
		uppers[slot] = counters->levels[counters->level_of[slot]].upper;
	for (uint32_t i = 0; i < marks->count; i++)
	{
		const uint32_t slot = mark_span(marks->positions[i], marks->width, counters->width).first;
		const uint64_t own = counters->levels[counters->level_of[slot]].upper;

		uppers[slot] =
			max_u64(uppers[slot], marks->values[i] + (counters->model == COUNTERS_SUMS ? own : 0));
	}

	Counters joined = levels_quantize(uppers, ARENA_ZEROS(arena, Guess, counters->width),
									  counters->width, UINT64_MAX, 0, arena);

	joined.model = counters->model;
	return joined;
}

/*
 * Where the counters are all zero, every key without a name has a mark, and the
 * marks list nearly all keys.  Only keys that share a position are missed, and
 * linear counting puts those back.  A mark at a name's position is that name's.
 */
static Tail
tail_from_marks(const Summary *summary, const uint64_t *name_hashes, Arena *arena)
{
	const Marks *const marks = &summary->marks;
	Ranked *const named = ARENA_ARRAY(arena, Ranked, summary->name_count);
	Ranked *const values = ARENA_ARRAY(arena, Ranked, marks->count);
	uint32_t count = 0;

	for (uint32_t i = 0; i < summary->name_count; i++)
		named[i] = (Ranked){.rank = hash_position(name_hashes[i], marks->width)};
	sort_ranked(named, summary->name_count, arena);
	for (uint32_t i = 0, name = 0; i < marks->count; i++)
	{
		while (name < summary->name_count && named[name].rank < marks->positions[i])
			name++;
		if (name == summary->name_count || named[name].rank > marks->positions[i])
			values[count++] = (Ranked){.rank = marks->values[i]};
	}
	if (count == 0 || count == marks->width)
		return (Tail){.size = 0};
	sort_ranked(values, count, arena);

	const double load = -log1p(-(double) count / marks->width);
	Tail tail = {.points = ARENA_ARRAY(arena, TailPoint, count),
				 .keys = load * marks->width,
				 .variance = 1 / (2.0 * marks->width),
				 .evidence = count};

	for (uint32_t i = 0; i < count; i++)
	{
		if (i == 0 || values[i].rank != values[i - 1].rank)
			tail.points[tail.size++] = (TailPoint){.frequency = values[i].rank};
		tail.points[tail.size - 1].keys += tail.keys / count;
	}
	return tail;
}

Tail
tail_from_counters(const Summary *summary, const uint64_t *name_hashes, Arena *arena)
{
	const Counters *const counters = &summary->counters;

	if (summary->marks.count == 0)
		return tail_from_levels(summary, counters, name_hashes, arena);
	if (counters->levels[counters->level_count - 1].upper == 0)
		return tail_from_marks(summary, name_hashes, arena);
	if (counters->model == COUNTERS_BLURRED || counters->levels[0].upper > 0)
		return (Tail){.size = 0};

	const Counters joined = counters_with_marks(summary, arena);

	return tail_from_levels(summary, &joined, name_hashes, arena);
}
