/*
 * merger.c
 *		The union of any number of count sketches, in bounded memory.
 *
 * Names are gathered in a table, counters are summed, and marks wait in lists to
 * be matched with the names.  When the names outgrow their table, the weaker
 * ones leave their weight in the overflow array.  From then on a new name must outweigh
 * those to get in, and until it does, its weight gathers in the overflow array.
 *
 * Invariants, where "marks" are those at the key's position in the waiting lists
 * of parts that did not name it:
 *
 *	 with a name:	 seen <= truth <= sum at its counter + upper_excess + marks
 *	 without:		 truth <= sum at its counter + bound at its overflow array slot + marks
 */
#include "core/merge/merger.h"
#include "core/merge/merger_counters.h"
#include "core/merge/merger_estimate.h"
#include "core/merge/merger_marks.h"

/* How many names ahead memory is fetched. */
#define LOOKAHEAD 16

/*
 * Marks wait until they number this share of their positions, which is those of
 * about six full sketches.  Waiting spreads the cost of sorting the names, and
 * lets a union of a few parts hand their marks on whole.
 */
#define WAITING_SHARE 128

typedef struct NameHashes
{
	uint64_t hash;
	uint64_t tally;
} NameHashes;

/* What a part adds to every key that it does not name, and so takes off each that it does. */
typedef struct Background
{
	Counters counters; /* of width 0 if the part is exact */
	Level lowest;	   /* of those, or zero */
	CounterMeans means;
	Chance chance;
	bool has_list; /* then it is the last of the merger's */
} Background;

Merger *
merger_create(Arena *arena)
{
	Merger *const merger = ARENA_ZEROS(arena, Merger, 1);

	merger->arena = arena;
	merger->exact = true;
	merger->sample_precision = SAMPLE_HASH_BITS;
	tally_init(&merger->names, sizeof(MergedName), arena);
	return merger;
}

/* Hashes are shortened as the parts' are, so that a key has one entry in the sampler. */
static inline void
sample_name(Merger *merger, uint64_t hash, uint64_t weight)
{
	const uint64_t sampled = sample_shorten(sample_hash(hash), merger->sample_precision);

	if (sampled < merger->sampler.threshold)
		sampler_add(&merger->sampler, sampled, weight);
}

/* Until now the names could stand in for the sample. */
static void
leave_exactness(Merger *merger, const Settings *settings)
{
	if (!merger->exact)
		return;
	merger->exact = false;
	merger->sample_precision =
		(uint32_t) min_u64(merger->sample_precision, settings_sample_precision(settings));
	sampler_init(&merger->sampler, settings->sample, sizeof(TallyEntry), merger->arena);
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		host_poll_at(i);
		sample_name(merger, merged_name(merger, i)->hash, merged_name(merger, i)->entry.count);
	}
}

/* The table has room for two sketches' names, and for a third more than an exact one can have. */
static uint32_t
table_limit(const Settings *settings)
{
	const uint32_t working = settings_working_names(settings);

	return (uint32_t) max_u64(2 * (uint64_t) settings->capacity, working + (working + 2) / 3);
}

/* A quick estimate, good enough to choose the names that stay in the table. */
static uint64_t
rough_weight(const Merger *merger, const MergedName *name)
{
	return name->entry.count + name->believed +
		   less_u64(min_u64(name->evidence.matched, COUNT_MAX),
					name_chance(merger, name) >> CHANCE_BITS);
}

/* Drops the weaker half of the names.  The lists of the first "closed" parts go first. */
static void
prune(Merger *merger, uint32_t closed, const Settings *settings, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	Overflow *const overflow = &merger->overflow;

	leave_exactness(merger, settings);
	merger_overflow_lists(merger, closed, settings, scratch);

	Ranked *const ranks = ARENA_ARRAY(scratch, Ranked, count);

	for (uint32_t i = 0; i < count; i++)
	{
		host_poll_at(i);
		ranks[i] =
			(Ranked){rough_weight(merger, merged_name(merger, i)), merged_name(merger, i)->hash};
	}

	bool *const keep = select_largest(ranks, count, table_limit(settings) / 2, scratch);

	merger->admission = 0;
	for (uint32_t i = 0; i < count; i++)
	{
		const MergedName *const name = merged_name(merger, i);

		if (keep[i])
			continue;

		const uint64_t sum = sum_at(merger, name->hash).upper;
		const uint32_t slot = hash_position(name->hash, overflow->width);

		overflow_vote(overflow, slot, overflow_tag(overflow, name->hash),
					  (uint32_t) name->evidence.namings + name->evidence.matches);
		overflow_leave(overflow, slot, less_u64(sum + name->evidence.upper_excess, sum),
					   name->entry.count + name->believed + name->evidence.matched);
		merger->admission = max_u64(merger->admission, ranks[i].rank);
	}
	tally_retain(&merger->names, keep);
	merger->sorted_count = 0;
	arena_free(keep);
	arena_free(ranks);
}

/*
 * Enters a name that the table lacks, with its past from the overflow array.  If it is
 * too light for that, adds it to the overflow array instead, and returns NULL.  "counted"
 * is what the sums already hold for it from this part.
 */
static inline MergedName *
admit(Merger *merger, const NamedKey *name, NameHashes hashes, uint64_t counted)
{
	Overflow *const overflow = &merger->overflow;
	const uint32_t slot = hash_position(hashes.hash, overflow->width);
	const uint8_t tag = overflow_tag(overflow, hashes.hash);

	if (merger->admission > 0 && name->count.estimate <= merger->admission &&
		(name->count.estimate + overflow_unclaimed(overflow, slot) <= merger->admission ||
		 !overflow_may_claim(overflow, slot, tag)))
	{
		overflow_add(overflow, slot, less_u64(name->count.upper, counted), name->count.estimate);
		overflow_vote(overflow, slot, tag, 1);
		return NULL;
	}

	const bool may_claim = overflow->width > 0 && overflow_may_claim(overflow, slot, tag);
	MergedName *const merged = tally_enter_hashed(&merger->names, name->key, hashes.tally);

	merged->hash = hashes.hash;
	if (overflow->width > 0)
	{
		merged->chance_excess = may_claim * overflow_chance(overflow) - merger->overflowed_chance;
		merged->evidence.upper_excess = overflow_upper(overflow, slot);
	}
	if (may_claim)
	{
		merged->evidence.matches = overflow_lead(overflow, slot);
		merged->evidence.matched = overflow_claim(overflow, slot);
	}
	return merged;
}

static inline void
add_name(Merger *merger, const NamedKey *name, NameHashes hashes, const Background *background)
{
	const Counters *const counters = &background->counters;
	const Level counted =
		counters->level_count > 1
			? counters->levels[counters->level_of[hash_position(hashes.hash, counters->width)]]
			: background->lowest;
	MergedName *merged = tally_find_hashed(&merger->names, name->key, hashes.tally);

	if (merged == NULL)
		merged = admit(merger, name, hashes, counted.upper);
	if (merged == NULL)
		return;

	merged->entry.count += name->count.lower;
	merged->believed += name->count.estimate - name->count.lower;
	merged->evidence.namings = one_more(merged->evidence.namings, true);
	merged->evidence.slack = (uint32_t) min_u64(
		merged->evidence.slack + (name->count.upper - name->count.lower), UINT32_MAX);
	merged->chance_excess -= background->chance;
	if (background->has_list)
	{
		merged->lists = name_lists(merger, merged) | UINT32_C(1) << (merger->list_count - 1);
		merged->closed_lists = merger->closed_lists;
	}
	merged->evidence.upper_excess += name->count.upper - counted.upper;
	merged->guess_excess =
		guess_less(merged->guess_excess, guess_less(counted.guess, background->means.guess));
	merged->exposure_excess = guess_less(merged->exposure_excess, background->means.exposure);
}

static void
add_names(Merger *merger, const Summary *part, const Background *background,
		  const Settings *settings, Arena *scratch)
{
	const uint32_t limit = table_limit(settings);
	NameHashes *const hashes =
		ARENA_ZEROS(scratch, NameHashes, (size_t) part->name_count + LOOKAHEAD);

	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		hashes[i] = (NameHashes){key_hash(part->names[i].key, settings->seed),
								 tally_hash(part->names[i].key)};
	}
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		const NamedKey *const name = &part->names[i];
		const Overflow *const overflow = &merger->overflow;

		host_poll_at(i);
		if (UNLIKELY(merger->names.size >= limit))
			prune(merger, merger->list_count - background->has_list, settings, scratch);
		tally_prefetch_index(&merger->names, hashes[i + LOOKAHEAD].tally);
		tally_prefetch_entry(&merger->names, hashes[i + LOOKAHEAD / 2].tally);
		if (overflow->width > 0)
			overflow_prefetch(overflow, hash_position(hashes[i + LOOKAHEAD].hash, overflow->width));
		add_name(merger, name, hashes[i], background);
		if (part->exact && !merger->exact)
			sample_name(merger, hashes[i].hash, name->count.lower);
	}
	arena_free(hashes);
}

/* Adds all of a part that is not exact but its names. */
static Background
add_background(Merger *merger, const Summary *part, const Settings *settings, Arena *scratch)
{
	Background background = {.has_list = part->marks.count > 0};

	merger->sample_precision =
		(uint32_t) min_u64(merger->sample_precision, sample_precision(&part->sample));
	leave_exactness(merger, settings);

	/* A part with a larger sample, or in format 1, has longer hashes. */
	const Sample sample = sample_precision(&part->sample) > merger->sample_precision
							  ? sample_coarsen(&part->sample, merger->sample_precision, scratch)
							  : part->sample;

	sampler_merge(&merger->sampler, &sample);
	merger->unlisted_max += summary_unlisted_max(part);
	merger->forgotten_keys = max_u64(merger->forgotten_keys, part->forgotten_keys);
	merger->forgotten_weight += part->forgotten_weight;
	background.counters = merger_add_counters(merger, &part->counters, &background.means, scratch);
	background.lowest = background.counters.levels[0];
	if (!background.has_list)
		return background;

	if (merger->list_count == MAX_MARK_LISTS - 1 ||
		merger->listed_marks > settings_mark_width(settings) / WAITING_SHARE)
		merger_overflow_lists(merger, merger->list_count, settings, scratch);
	background.chance = merger_list_marks(merger, part);
	return background;
}

void
merger_add(Merger *merger, const Summary *part, const Settings *settings, Arena *scratch)
{
	Background background = {.has_list = false};

	merger->sampler.wanted = settings->sample;
	if (!part->exact)
		background = add_background(merger, part, settings, scratch);
	add_names(merger, part, &background, settings, scratch);
}

const Tally *
merger_exact_counts(const Merger *merger)
{
	return merger->exact ? &merger->names : NULL;
}

Draft
merger_draft(const Merger *merger, Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	Candidate *const candidates = ARENA_ARRAY(arena, Candidate, merger->names.size);
	bool *claimed[MAX_MARK_LISTS] = {NULL};
	Evidence *const evidence = merger_match_waiting(merger, claimed, arena);

	merger_estimate(merger, evidence, settings->capacity, candidates, arena);
	arena_free(evidence);

	/* A union's memory peaks in the estimates, so the counters are made only after them. */
	Draft draft = draft_create(candidates,
							   merger->width > 0 ? merger->width : settings_width(settings), arena);

	draft.candidate_count = merger->names.size;
	for (uint32_t slot = 0; slot < merger->width; slot++)
	{
		draft.uppers[slot] = merger->base.upper + merger->sums[slot].upper;
		draft.guesses[slot] = guess_add(merger->base.guess, merger->sums[slot].guess);
	}
	draft.model = merger->model;
	draft.before = &merger->largest;
	merger_draft_marks(merger, claimed, &draft, settings, arena);
	if (merger->overflow.width > 0)
		overflow_fold(&merger->overflow, &draft);

	/*
	 * A sketch with one counter and no marks cannot recall that a key came before,
	 * so a key that comes a row at a time would never outweigh a name.  Keeping
	 * the largest upper bounds is Space-Saving, which lets it in.  An overflow recalls.
	 */
	draft.by_upper = settings_width(settings) == 1 && merger->overflow.width == 0;
	draft.sampler = &merger->sampler;
	draft.sample_precision = merger->sample_precision;
	summary->forgotten_keys = merger->forgotten_keys;
	summary->forgotten_weight = merger->forgotten_weight;
	return draft;
}
