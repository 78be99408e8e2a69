/*
 * answers.c
 *		Asks a sketch every question, and checks the promises about the answers.
 */
#include <math.h>

#include "answers.h"
#include "prefixes.h"
#include "core/ask/overlap.h"
#include "core/ask/ranking.h"
#include "core/ask/shares.h"
#include "core/ask/trends.h"

typedef struct Asking
{
	const Summary *counts;
	Distribution *distribution;
} Asking;

static void
estimate(void *context)
{
	const Asking *const asking = context;

	*asking->distribution = distribution_estimate(asking->counts, test_arena);
}

bool
ask_distribution(const Summary *counts, Distribution *distribution)
{
	HostError error;

	if (host_try(estimate, &(Asking){counts, distribution}, &error))
		return true;
	CHECK(error.failure == FAILURE_LIMIT && error.hint != NULL);
	CHECK(!counts->exact && counts->sample.threshold == 0);
	return false;
}

/* Byte order, written without key_compare(). */
static bool
precedes(const Key *a, const Key *b)
{
	const int order = memcmp(key_data(a), key_data(b), min_u64(key_length(*a), key_length(*b)));

	return order != 0 ? order < 0 : key_length(*a) < key_length(*b);
}

static void
check_count(Count count)
{
	CHECK_LE(count.lower, count.estimate);
	CHECK_LE(count.estimate, count.upper);
	CHECK_LE(count.upper, COUNT_MAX);
}

static void
check_top(const Summary *counts, Ranking all)
{
	CHECK_EQ(all.size, counts->name_count);
	for (uint32_t i = 0; i < all.size; i++)
	{
		const NamedKey *const name = all.names[i];
		const Count found = summary_count(counts, name->key);

		check_count(name->count);
		CHECK(memcmp(&found, &name->count, sizeof(Count)) == 0);
		if (i == 0)
			continue;
		CHECK(precedes(&counts->names[i - 1].key, &counts->names[i].key));
		CHECK_LE(name->count.estimate, all.names[i - 1]->count.estimate);
		if (name->count.estimate == all.names[i - 1]->count.estimate)
			CHECK(precedes(&all.names[i - 1]->key, &name->key));
	}

	const uint32_t ks[] = {0, 1, all.size / 2, all.size};

	for (size_t i = 0; i < LENGTH_OF(ks); i++)
	{
		const Ranking top = rank_top(counts, ks[i], test_arena);

		CHECK_EQ(top.size, min_u64(ks[i], all.size));
		CHECK(memcmp(top.names, all.names, top.size * sizeof(NamedKey *)) == 0);
	}
}

/* Heavy hitters are the rows of the whole ranking that reach the threshold. */
static void
check_heavy(const Summary *counts, Ranking all, Judgement judgement)
{
	const uint64_t threshold = all.size > 0 ? all.names[all.size / 2]->count.estimate : 1;
	const Ranking heavy = rank_heavy(counts, threshold, judgement, test_arena);
	uint32_t found = 0;

	for (uint32_t i = 0; i < all.size; i++)
	{
		const Count count = all.names[i]->count;
		const uint64_t judged[] = {[JUDGE_CERTAIN] = count.lower,
								   [JUDGE_LIKELY] = count.estimate,
								   [JUDGE_POSSIBLE] = count.upper};

		if (judged[judgement] >= threshold)
			CHECK(found < heavy.size && heavy.names[found++] == all.names[i]);
	}
	CHECK_EQ(found, heavy.size);
}

static void
check_distribution(const Summary *counts, const Distribution *distribution)
{
	const double entropy = distribution_entropy(distribution);
	uint64_t left = counts->total;
	uint64_t keys = 0;

	for (uint32_t i = 0; i < distribution->size; i++)
	{
		const Bin bin = distribution->bins[i];

		CHECK(bin.frequency > (i == 0 ? 0 : distribution->bins[i - 1].frequency));
		CHECK(bin.keys > 0 && bin.keys <= left / bin.frequency);
		left -= bin.keys * bin.frequency;
		keys += bin.keys;
	}
	CHECK_EQ(left, 0);
	CHECK_EQ(distribution_cardinality(distribution), keys);
	CHECK(entropy >= 0 && entropy <= log2(fmax((double) counts->total, 1)));
	CHECK(entropy <= log2(fmax((double) keys, 1)) + 1e-9);
}

void
check_possible(const Summary *counts)
{
	const Ranking all = rank_top(counts, COUNT_MAX, test_arena);
	Distribution distribution;

	CHECK_LE(counts->total, COUNT_MAX);
	CHECK_LE(summary_unlisted_max(counts), COUNT_MAX);
	check_top(counts, all);
	check_heavy(counts, all, JUDGE_CERTAIN);
	check_heavy(counts, all, JUDGE_LIKELY);
	check_heavy(counts, all, JUDGE_POSSIBLE);
	for (uint64_t stranger = 0; stranger < 4; stranger++)
		check_count(summary_count(counts, key_of_word(stranger, 3)));
	if (ask_distribution(counts, &distribution))
		check_distribution(counts, &distribution);
	if (counts->shape.measure == MEASURE_PREFIX)
		check_prefixes_possible(counts);
}

/* The shares of "new" add up, no share moves by more than all, and no side has more keys than rows.
 */
static void
check_shares_possible(const Summary *old, const Summary *new)
{
	const Count old_total = {old->total, old->total, old->total};
	const Count new_total = {new->total, new->total, new->total};
	const Shares shares = rank_shares(new, new_total, 3, test_arena);
	const Trends trends = rank_trends(old, old_total, new, new_total, 3, test_arena);
	uint64_t sum = shares.has_others ? shares.others.estimate : 0;

	for (uint32_t i = 0; i < shares.size; i++)
	{
		check_count(shares.items[i].count);
		sum += shares.items[i].count.estimate;
	}
	CHECK_EQ(sum, new->total);
	for (const Trend *trend = trends.items; trend != NULL && trend < trends.items + trends.size;
		 trend++)
		CHECK(-1 <= trend->lower && trend->lower <= trend->change &&
			  trend->change <= trend->upper && trend->upper <= 1);
	if (old->shape.settings.seed != new->shape.settings.seed ||
		(!old->exact && old->sample.threshold == 0) || (!new->exact &&new->sample.threshold == 0))
		return;

	const Overlap overlap = overlap_estimate(old, new, test_arena);

	CHECK_LE(overlap.only_old + overlap.in_both, old->total);
	CHECK_LE(overlap.only_new + overlap.in_both, new->total);
}

/* A name keeps its estimate.  Any other may rise within its bounds, toward the other side's. */
static void
check_side_of_change(const Summary *summary, Key key, uint64_t given, uint64_t other)
{
	const Count count = summary_count(summary, key);

	CHECK_LE(count.estimate, given);
	CHECK_LE(given, summary_find(summary, key) != NULL
						? count.estimate
						: clamp_u64(other, count.estimate, count.upper));
}

void
check_changes_possible(const Summary *old, const Summary *new)
{
	const Changes changes = rank_changes(old, new, 0, test_arena);
	uint32_t named = old->name_count;
	uint64_t previous = COUNT_MAX;

	for (uint32_t i = 0; i < new->name_count; i++)
		named += summary_find(old, new->names[i].key) == NULL;
	CHECK_EQ(changes.size, named);
	check_shares_possible(old, new);
	for (const Change *change = changes.items; change < changes.items + changes.size; change++)
	{
		const uint64_t size = (uint64_t) max_i64(change->change, -change->change);

		check_side_of_change(old, change->key, change->old_estimate, change->new_estimate);
		check_side_of_change(new, change->key, change->new_estimate, change->old_estimate);
		CHECK_EQ(change->old_estimate + (uint64_t) change->change, change->new_estimate);
		CHECK(change->lower <= change->change && change->change <= change->upper);
		CHECK_LE(size, previous);
		previous = size;
	}
}

/* The sample holds every key below its threshold, with all of its weight, and no other. */
static void
check_sample(const Summary *counts, const Input *input, const Truth *truth)
{
	const Sample *const sample = &counts->sample;
	uint64_t *const weights = ARENA_ZEROS(test_arena, uint64_t, sample->size);

	for (uint32_t id = 0; id < input->key_count; id++)
	{
		if (truth->counts[id] == 0)
			continue;

		const uint64_t hash = sample_hash(key_hash(input->keys[id], counts->shape.settings.seed));
		const Ranked *const entry = sample_find(sample, hash);

		CHECK((entry != NULL) == (hash < sample->threshold));
		if (entry != NULL)
			weights[entry - sample->entries] += truth->counts[id];
	}
	for (uint32_t i = 0; i < sample->size; i++)
		CHECK_EQ(sample->entries[i].item, weights[i]);
}

static void
check_exact_distribution(const Distribution *distribution, const Input *input, const Truth *truth)
{
	CHECK_EQ(distribution_cardinality(distribution), truth->distinct);
	CHECK_NEAR(distribution_entropy(distribution), truth->entropy, 1e-9);
	for (const Bin *bin = distribution->bins; bin < distribution->bins + distribution->size; bin++)
	{
		uint64_t keys = 0;

		for (uint32_t id = 0; id < input->key_count; id++)
			keys += truth->counts[id] == bin->frequency;
		CHECK_EQ(bin->keys, keys);
	}
}

void
check_true(const Summary *counts, const Input *input)
{
	const Truth truth = truth_of(input);
	Distribution distribution;
	uint32_t named = 0;

	check_possible(counts);
	CHECK_EQ(counts->total, truth.total);
	for (uint32_t id = 0; id < input->key_count; id++)
	{
		const Count count = summary_count(counts, input->keys[id]);

		check_count(count);
		CHECK_LE(count.lower, truth.counts[id]);
		CHECK_LE(truth.counts[id], count.upper);
		CHECK_LE(count.upper, counts->exact ? count.lower : truth.total);
		if (summary_find(counts, input->keys[id]) != NULL)
			named += truth.counts[id] > 0;
		else
			CHECK_LE(count.upper, summary_unlisted_max(counts));
	}
	CHECK_EQ(named, counts->name_count);

	if (!counts->exact)
		check_sample(counts, input, &truth);
	if (!ask_distribution(counts, &distribution))
		return;
	CHECK_LE(counts->name_count, distribution_cardinality(&distribution));
	if (counts->exact)
		check_exact_distribution(&distribution, input, &truth);
}
