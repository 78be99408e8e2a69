/*
 * merger.c
 *		The union of any number of count sketches, in bounded memory.
 *
 * The parts' counters are summed.  That sum bounds any key over the parts that
 * did not name it, so a name need only record how it differs from its counter
 * in the parts that did, and a part costs nothing for the names that it lacks.
 *
 * When the names outgrow the workspace the weaker half go, and leave their
 * difference in a ledger, the spill, from which a name that returns takes it
 * back.  Invariants, for a key at counter c and spill counter s:
 *
 *	 with a name:	 seen <= truth <= sum at c + its upper_excess
 *	 without:		 truth <= sum at c + spill at s
 */
#include "core/merge/merger_state.h"

#define SPILL_COUNTER_BITS 8

/* How many items ahead memory is fetched. */
#define LOOKAHEAD 16

typedef struct NameHashes
{
	uint64_t hash;
	uint64_t tally;
} NameHashes;

Merger *
merger_create(Arena *arena)
{
	Merger *const merger = ARENA_ZEROS(arena, Merger, 1);

	merger->arena = arena;
	merger->exact = true;
	tally_init(&merger->names, sizeof(MergedName), arena);
	return merger;
}

static void
shift_excess(MergedName *name, Level plus, Level minus)
{
	name->upper_excess = (int64_t) ((uint64_t) name->upper_excess + plus.upper - minus.upper);
	name->guess_excess = guess_add(name->guess_excess, guess_less(plus.guess, minus.guess));
}

/* Until now the names could stand in for the sample. */
static void
leave_exactness(Merger *merger, const Settings *settings)
{
	if (!merger->exact)
		return;
	merger->exact = false;
	sampler_init(&merger->sampler, settings->sample, sizeof(TallyEntry), merger->arena);
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const MergedName *const name = tally_at(&merger->names, i);

		host_poll_at(i);
		sampler_add(&merger->sampler, sample_hash(name->hash), name->entry.count);
	}
}

/* Repeats the sums over more counters, for a part that is wider than all before. */
static void
widen(Merger *merger, uint32_t width)
{
	const Merger old = *merger;

	merger->width = width;
	merger->sums = ARENA_ZEROS(merger->arena, Level, width);
	if (old.width == 0)
		return;
	for (uint32_t slot = 0; slot < width; slot++)
	{
		const Span span = position_span(slot, width, old.width);
		const Level first = old.sums[span.first];
		const Level last = old.sums[span.last];

		host_poll_at(slot);
		merger->sums[slot] = first.upper >= last.upper ? first : last;
	}
	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		MergedName *const name = tally_at(&merger->names, i);

		shift_excess(name, sum_at(&old, name->hash), sum_at(merger, name->hash));
	}
	merger->model = COUNTERS_BLURRED;
	arena_free(old.sums);
}

/* A narrower part's counters, repeated to "width". */
static Counters
stretch(const Counters *counters, uint32_t width, Arena *scratch)
{
	Counters wide = *counters;

	wide.width = width;
	wide.model = COUNTERS_BLURRED;
	wide.level_of = ARENA_ARRAY(scratch, uint8_t, width);
	wide.raised = ARENA_ARRAY(scratch, uint32_t, width);
	wide.raised_count = 0;
	for (uint32_t slot = 0; slot < width; slot++)
	{
		const Span span = position_span(slot, width, counters->width);

		host_poll_at(slot);
		wide.level_of[slot] =
			(uint8_t) max_u64(counters->level_of[span.first], counters->level_of[span.last]);
		wide.raised[wide.raised_count] = slot;
		wide.raised_count += wide.level_of[slot] > 0;
	}
	return wide;
}

/* Adds a part's counters to the sums, and returns them as they were added. */
static Counters
add_counters(Merger *merger, const Counters *part, Arena *scratch)
{
	const bool is_first = merger->width == 0;

	if (part->width > merger->width)
		widen(merger, part->width);

	const Counters counters =
		part->width < merger->width ? stretch(part, merger->width, scratch) : *part;
	const Level lowest = counters.levels[0];

	if (is_first || counters.model == COUNTERS_BLURRED)
		merger->model = counters.model;
	else if (merger->model != COUNTERS_BLURRED)
		merger->model = COUNTERS_SUMS;

	merger->base.upper += lowest.upper;
	merger->base.guess = guess_add(merger->base.guess, lowest.guess);
	for (uint32_t i = 0; i < counters.raised_count; i++)
	{
		const Level level = counters.levels[counters.level_of[counters.raised[i]]];
		Level *const sum = &merger->sums[counters.raised[i]];

		__builtin_prefetch(
			&merger->sums[counters.raised[min_u64(i + LOOKAHEAD, counters.raised_count - 1)]]);
		sum->upper += level.upper - lowest.upper;
		sum->guess = guess_add(sum->guess, guess_less(level.guess, lowest.guess));
	}
	return counters;
}

/* "counters" are those of the name's part, or NULL if it has none. */
static inline void
add_name(Merger *merger, const NamedKey *name, NameHashes hashes, const Counters *counters)
{
	MergedName *const merged = tally_enter_hashed(&merger->names, name->key, hashes.tally);
	const uint64_t hash = hashes.hash;
	const Count count = name->count;
	Level counted = {0, 0};

	if (merged->entry.count == 0)
	{
		merged->hash = hash;
		if (merger->spill.width > 0)
		{
			const uint64_t spilt = ledger_get(&merger->spill, ledger_slot(&merger->spill, hash));

			merged->upper_excess = (int64_t) spilt;
			merged->guess_excess = guess_of(spilt) - merger->spill_noise;
		}
	}
	if (counters != NULL)
		counted = counters->levels[counters->level_of[hash_position(hash, counters->width)]];
	merged->entry.count += count.lower;
	merged->believed += count.estimate - count.lower;
	shift_excess(merged, (Level){count.upper, guess_of(count.estimate - count.lower)}, counted);
}

static void
add_names(Merger *merger, const Summary *part, const Counters *counters, uint64_t seed,
		  Arena *scratch)
{
	NameHashes *const hashes =
		ARENA_ZEROS(scratch, NameHashes, (size_t) part->name_count + LOOKAHEAD);

	for (uint32_t i = 0; i < part->name_count; i++)
	{
		host_poll_at(i);
		hashes[i] =
			(NameHashes){key_hash(part->names[i].key, seed), tally_hash(part->names[i].key)};
	}
	for (uint32_t i = 0; i < part->name_count; i++)
	{
		const NamedKey *const name = &part->names[i];

		host_poll_at(i);
		tally_prefetch_index(&merger->names, hashes[i + LOOKAHEAD].tally);
		tally_prefetch_entry(&merger->names, hashes[i + LOOKAHEAD / 2].tally);
		if (merger->spill.width > 0)
			region_prefetch(region_of_ledger(&merger->spill), hashes[i + LOOKAHEAD].hash);
		add_name(merger, name, hashes[i], counters);
		if (part->exact && !merger->exact)
			sampler_add(&merger->sampler, sample_hash(hashes[i].hash), name->count.lower);
	}
	arena_free(hashes);
}

static void
prune(Merger *merger, const Settings *settings, Arena *scratch)
{
	const uint32_t count = merger->names.size;
	const Estimator estimator = estimator_prepare(merger, scratch);
	Ranked *const ranks = ARENA_ARRAY(scratch, Ranked, count);
	Ledger *const spill = &merger->spill;

	leave_exactness(merger, settings);
	if (spill->width == 0)
		ledger_init(spill, settings_geometry(settings).counters, SPILL_COUNTER_BITS, merger->arena);
	for (uint32_t i = 0; i < count; i++)
	{
		const MergedName *const name = tally_at(&merger->names, i);

		host_poll_at(i);
		ranks[i] = (Ranked){estimator_count(&estimator, name).estimate, name->hash};
	}

	const bool *const keep =
		select_largest(ranks, count, settings_working_names(settings), scratch);

	for (uint32_t i = 0; i < count; i++)
	{
		const MergedName *const name = tally_at(&merger->names, i);

		ledger_raise(spill, ledger_slot(spill, name->hash),
					 (uint64_t) max_i64(name->upper_excess, 0) * !keep[i]);
	}
	merger->spill_noise = ledger_noise(spill);
	tally_retain(&merger->names, keep);
	arena_free(ranks);
	arena_free(estimator.owners);
}

void
merger_add(Merger *merger, const Summary *part, const Settings *settings, Arena *scratch)
{
	Counters counters;

	merger->stored_parts += !part->partial;
	merger->sampler.wanted = settings->sample;
	if (!part->exact)
	{
		leave_exactness(merger, settings);
		sampler_merge(&merger->sampler, &part->sample);
		counters = add_counters(merger, &part->counters, scratch);
	}
	add_names(merger, part, part->exact ? NULL : &counters, settings->seed, scratch);
	if (merger->names.size > 2 * settings_working_names(settings))
		prune(merger, settings, scratch);
}

static Draft
merger_draft(const Merger *merger, const Settings *settings, Arena *arena)
{
	const uint32_t width = merger->width > 0 ? merger->width : settings_width(settings);
	const Estimator estimator = estimator_prepare(merger, arena);
	Draft draft = draft_create(merger->names.size, width, arena);

	for (uint32_t i = 0; i < merger->names.size; i++)
	{
		const MergedName *const name = tally_at(&merger->names, i);

		host_poll_at(i);
		draft.candidates[draft.candidate_count++] =
			(Candidate){.name = {name->entry.key, estimator_count(&estimator, name)},
						.hash = name->hash,
						.excess = guess_add(guess_of(name->entry.count), name->guess_excess)};
	}
	for (uint32_t slot = 0; slot < merger->width; slot++)
	{
		draft.uppers[slot] = merger->base.upper + merger->sums[slot].upper;
		draft.guesses[slot] = guess_add(merger->base.guess, merger->sums[slot].guess);
	}

	/*
	 * A sketch without counters that grows by one part at a time cannot recall
	 * that a key came before, so a late key would never outweigh a name.
	 * Keeping the largest upper bounds is Space-Saving, which lets it in.
	 */
	draft.by_upper = width == 1 && merger_is_incremental(merger);
	draft.model = merger->model;
	if (merger->spill.width > 0)
		draft_add_ledger(&draft, &merger->spill);
	draft.sampler = &merger->sampler;
	return draft;
}

void
merger_seal(const Merger *merger, Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;

	if (merger->exact && merger->names.size <= summary_name_limit(summary))
	{
		summary_name_all(summary, &merger->names, arena);
		return;
	}

	Draft draft = merger->exact ? draft_of_tally(&merger->names, settings, arena)
								: merger_draft(merger, settings, arena);

	draft_seal(&draft, summary, arena);
}
