/*
 * scale.c
 *		A count or prefix sketch with its counts multiplied by a factor.
 */
#include "core/accumulate/scale.h"
#include "core/prefix/trie_builder.h"
#include "core/prefix/trie_scale.h"
#include "core/summary/unname.h"

/* A union's estimates keep their full precision up to this total; see merger_estimate.c. */
#define MOST_FINE_TOTAL (UINT64_C(1) << 46)

/* Each change of unit costs a merge, so it goes by thousands. */
#define DECIMALS_STEP 3

uint32_t
scale_decimals(uint64_t total, uint32_t decimals, const Summary *part, Factor factor)
{
	const Factor to_whole = factor_shift(factor, -(int32_t) part->decimals);
	const Ratio of_part = ratio_of(to_whole);
	const Ratio of_total = ratio_of(factor_shift(FACTOR_ONE, -(int32_t) decimals));
	const uint64_t whole = ratio_ceiling(&of_total, total) + ratio_ceiling(&of_part, part->total);

	/* Whole factors need no fractions. */
	uint32_t wanted = to_whole.exponent < 0 ? DECIMALS_MAX : decimals;

	for (; wanted > 0; wanted = (uint32_t) less_u64(wanted, DECIMALS_STEP))
	{
		const Ratio unit = ratio_of(factor_shift(FACTOR_ONE, (int32_t) wanted));

		if (ratio_floor(&unit, whole) <= MOST_FINE_TOTAL)
			break;
	}
	return wanted;
}

/*
 * A name needs a lower bound of 1, and one that has less is lost.  Returns the largest
 * upper bound of those, or 0.  The result is exact if nothing had to be rounded.
 */
static uint64_t
scale_names(const Summary *from, const Ratio *ratio, Summary *to, Arena *arena)
{
	uint64_t seen = 0;
	uint64_t lost = 0;

	to->names = ARENA_ARRAY(arena, NamedKey, from->name_count);
	to->name_count = 0;
	for (uint32_t i = 0; i < from->name_count; i++)
	{
		const Count old = from->names[i].count;
		const Count count = {ratio_floor(ratio, old.lower), ratio_round(ratio, old.estimate),
							 ratio_ceiling(ratio, old.upper)};

		host_poll_at(i);
		seen += count.lower;
		if (count.lower > 0)
			to->names[to->name_count++] = (NamedKey){from->names[i].key, count};
		else
			lost = max_u64(lost, count.upper);
	}
	to->exact = seen == to->total;
	to->estimate_cap = summary_weakest_estimate(to);
	return lost;
}

/* Levels that come to the same value become one.  None is below "least", and one reaches "most". */
static Counters
scale_counters(const Counters *from, const Ratio *ratio, uint64_t least, uint64_t most,
			   Arena *arena)
{
	Counters to = {.width = from->width,
				   .model = COUNTERS_BLURRED,
				   .levels = ARENA_ARRAY(arena, Level, from->level_count + 1),
				   .level_of = ARENA_ZEROS(arena, uint8_t, from->width)};
	uint8_t new_level[MAX_LEVELS];

	for (uint32_t i = 0; i < from->level_count; i++)
	{
		const uint64_t upper = max_u64(ratio_ceiling(ratio, from->levels[i].upper), least);

		if (i == 0 || upper > to.levels[to.level_count - 1].upper)
			to.levels[to.level_count++] = (Level){upper, ratio_guess(ratio, from->levels[i].guess)};
		new_level[i] = (uint8_t) (to.level_count - 1);
	}
	if (to.levels[to.level_count - 1].upper < most)
	{
		const Guess guess = to.levels[to.level_count - 1].guess;

		to.level_count += to.level_count < MAX_LEVELS;
		to.levels[to.level_count - 1] = (Level){most, guess};
	}
	for (uint32_t i = 0; i < from->raised_count; i++)
		to.level_of[from->raised[i]] = new_level[from->level_of[from->raised[i]]];
	return to;
}

/* Raises the counters of the names that were lost, and lists all that are above the lowest level.
 */
static void
cover_lost_names(const Summary *from, const Ratio *ratio, Counters *counters, Arena *arena)
{
	for (uint32_t i = 0; i < from->name_count; i++)
	{
		const NamedKey *const name = &from->names[i];

		host_poll_at(i);
		if (ratio_floor(ratio, name->count.lower) > 0)
			continue;

		const uint64_t upper = ratio_ceiling(ratio, name->count.upper);
		uint8_t *const level = &counters->level_of[hash_position(
			key_hash(name->key, from->shape.settings.seed), counters->width)];

		while (counters->levels[*level].upper < upper)
			++*level;
	}
	if (counters->level_count == 1)
		return;
	counters->raised = ARENA_ARRAY(arena, uint32_t, counters->width);
	for (uint32_t slot = 0; slot < counters->width; slot++)
	{
		counters->raised[counters->raised_count] = slot;
		counters->raised_count += counters->level_of[slot] > 0;
	}
}

static Marks
scale_marks(const Marks *from, const Ratio *ratio, Arena *arena)
{
	Marks to = *from;

	to.values = ARENA_ARRAY(arena, uint64_t, from->count);
	to.ceiling = ratio_ceiling(ratio, from->ceiling);
	for (uint32_t i = 0; i < from->count; i++)
		to.values[i] = ratio_ceiling(ratio, from->values[i]);
	return to;
}

/*
 * Rounds the running sum rather than each count.  Of four keys with 0.25 one then gets 1,
 * and the others leave the sample.  As hashes give the order, which one is at random.
 */
static Sample
scale_sample(const Sample *from, const Ratio *ratio, Arena *arena)
{
	Sample to = *from;
	uint64_t sum = 0;
	uint64_t given = 0;

	to.entries = ARENA_ARRAY(arena, Ranked, from->size);
	to.size = 0;
	for (uint32_t i = 0; i < from->size; i++)
	{
		sum += from->entries[i].item;

		const uint64_t due = ratio_ceiling(ratio, sum);

		if (due > given)
			to.entries[to.size++] = (Ranked){from->entries[i].rank, due - given};
		given = due;
	}
	return to;
}

Summary
summary_scale(const Summary *summary, Factor factor, Arena *arena)
{
	if (factor.digits == 1 && factor.exponent == 0)
		return *summary;

	const Ratio ratio = ratio_of(factor);
	Summary scaled = {.shape = summary->shape, .total = ratio_ceiling(&ratio, summary->total)};

	if (scaled.total > COUNT_MAX)
		host_fail(FAILURE_OVERFLOW, "Scale the factors down.",
				  "the total of the sketch is out of range for bigint");

	const uint64_t lost = scale_names(summary, &ratio, &scaled, arena);

	if (scaled.exact)
		return scaled;

	const Summary from = summary_as_inexact(summary, arena);

	/*
	 * Counters of 0 would say that the marks are a census of the keys (see tail.c),
	 * but a mark that was rounded up may stand for a mere fraction of one.
	 */
	const bool has_fractions = lost > 0 || (from.marks.count > 0 && factor.exponent < 0);

	scaled.counters = scale_counters(&from.counters, &ratio, has_fractions, lost, arena);
	cover_lost_names(&from, &ratio, &scaled.counters, arena);
	scaled.marks = scale_marks(&from.marks, &ratio, arena);
	scaled.sample = scale_sample(&from.sample, &ratio, arena);
	scaled.forgotten_weight = ratio_floor(&ratio, from.forgotten_weight);
	scaled.forgotten_keys = min_u64(from.forgotten_keys, scaled.forgotten_weight);
	if (summary->shape.measure == MEASURE_PREFIX)
	{
		const Trie trie = summary->exact ? trie_of_summary(summary, arena) : summary->trie;

		scaled.trie = trie_scale(&trie, &ratio, arena);
	}
	return scaled;
}
