/*
 * draft.c
 *		All that a working state knows, on its way to a Summary.
 */
#include "core/summary/draft.h"
#include "core/summary/levels.h"

/* What the stored counters may take, in quarters of a bit each. */
#define STORED_QUARTER_BITS 10
#define PARTIAL_QUARTER_BITS 32

/* A draft without candidates, whose counters are all 0. */
Draft
draft_create(uint32_t max_candidates, uint32_t width, Arena *arena)
{
	return (Draft){.candidates = ARENA_ARRAY(arena, Candidate, max_candidates),
				   .width = width,
				   .model = COUNTERS_MAXIMA,
				   .uppers = ARENA_ZEROS(arena, uint64_t, width),
				   .guesses = ARENA_ZEROS(arena, Guess, width),
				   .excesses = ARENA_ZEROS(arena, Guess, width)};
}

static NamedKey
exact_name(const TallyEntry *entry)
{
	return (NamedKey){entry->key, {entry->count, entry->count, entry->count}};
}

/* The draft of a stream that is known exactly. */
Draft
draft_of_tally(const Tally *tally, const Settings *settings, Arena *arena)
{
	Draft draft = draft_create(tally->size, settings_width(settings), arena);

	for (uint32_t i = 0; i < tally->size; i++)
	{
		const TallyEntry *const entry = tally_at(tally, i);

		host_poll_at(i);
		draft.candidates[draft.candidate_count++] = (Candidate){
			exact_name(entry), key_hash(entry->key, settings->seed), guess_of(entry->count)};
	}
	return draft;
}

/* Adds to each counter the largest of the ledger's counters that overlap it. */
void
draft_add_ledger(Draft *draft, const Ledger *ledger)
{
	const Guess noise = ledger_noise(ledger);
	const uint32_t ratio = ledger->width % draft->width == 0 ? ledger->width / draft->width : 0;

	for (uint32_t slot = 0; slot < draft->width; slot++)
	{
		const Span span = ratio > 0 ? (Span){slot * ratio, slot * ratio + ratio - 1}
									: position_span(slot, draft->width, ledger->width);
		uint64_t most = 0;

		host_poll_at(slot);
		for (uint32_t i = span.first; i <= span.last; i++)
			most = max_u64(most, ledger_get(ledger, i));
		draft->uppers[slot] += most;
		draft->excesses[slot] = max_i64(draft->excesses[slot], guess_of(most) - noise);
	}
	if (ratio == 0)
		draft->model = COUNTERS_BLURRED;
}

/* Moves the counters to another width.  A maximum of guesses is biased, so is an excess. */
static void
refold(Draft *draft, uint32_t width, Arena *arena)
{
	Draft folded = draft_create(0, width, arena);

	for (uint32_t slot = 0; slot < width; slot++)
	{
		const Span span = position_span(slot, width, draft->width);

		host_poll_at(slot);
		for (uint32_t i = span.first; i <= span.last; i++)
		{
			folded.uppers[slot] = max_u64(folded.uppers[slot], draft->uppers[i]);
			folded.excesses[slot] =
				max_i64(folded.excesses[slot], guess_add(draft->guesses[i], draft->excesses[i]));
		}
	}
	if (draft->model == COUNTERS_BLURRED || draft->width % width != 0)
		folded.model = COUNTERS_BLURRED;
	folded.candidates = draft->candidates;
	folded.candidate_count = draft->candidate_count;
	folded.by_upper = draft->by_upper;
	folded.sampler = draft->sampler;
	for (uint32_t i = 0; i < folded.candidate_count; i++)
		folded.candidates[i].excess = guess_of(folded.candidates[i].name.count.estimate);
	*draft = folded;
}

/* Puts the names in the order of their keys. */
static void
sort_names(Summary *summary, const NamedKey *names, Arena *arena)
{
	const Key **const order = ARENA_ARRAY(arena, const Key *, summary->name_count);

	for (uint32_t i = 0; i < summary->name_count; i++)
		order[i] = &names[i].key;
	sort_keys(order, summary->name_count, arena);
	summary->names = ARENA_ARRAY(arena, NamedKey, summary->name_count);
	for (uint32_t i = 0; i < summary->name_count; i++)
		summary->names[i] = *(const NamedKey *) order[i];
}

/* Completes the summary of a stream that is known exactly and fits. */
void
summary_name_all(Summary *summary, const Tally *tally, Arena *arena)
{
	NamedKey *const names = ARENA_ARRAY(arena, NamedKey, tally->size);

	for (uint32_t i = 0; i < tally->size; i++)
		names[i] = exact_name(tally_at(tally, i));
	summary->exact = true;
	summary->name_count = tally->size;
	sort_names(summary, names, arena);
}

/* No key has more than what it was seen with, plus the weight that nobody was seen with. */
static void
tighten(Draft *draft, uint64_t total)
{
	uint64_t unseen = total;

	for (uint32_t i = 0; i < draft->candidate_count; i++)
		unseen -= draft->candidates[i].name.count.lower;
	for (uint32_t i = 0; i < draft->candidate_count; i++)
	{
		Count *const count = &draft->candidates[i].name.count;

		count->upper = min_u64(count->upper, count->lower + unseen);
		count->estimate = min_u64(count->estimate, count->upper);
	}
	for (uint32_t slot = 0; slot < draft->width; slot++)
		draft->uppers[slot] = min_u64(draft->uppers[slot], unseen);
}

/* Keeps the names of the largest estimates.  The others raise their counters. */
static void
choose_names(Draft *draft, Summary *summary, Arena *arena)
{
	const uint32_t count = draft->candidate_count;
	const uint32_t limit = (uint32_t) min_u64(summary_name_limit(summary), count);
	Ranked *const ranks = ARENA_ARRAY(arena, Ranked, count);
	NamedKey *const names = ARENA_ARRAY(arena, NamedKey, limit);

	for (uint32_t i = 0; i < count; i++)
	{
		const Count *const known = &draft->candidates[i].name.count;

		ranks[i] =
			(Ranked){draft->by_upper ? known->upper : known->estimate, draft->candidates[i].hash};
	}

	const bool *const chosen = select_largest(ranks, count, limit, arena);

	arena_free(ranks);
	summary->name_count = 0;
	for (uint32_t i = 0; i < count; i++)
	{
		const Candidate *const candidate = &draft->candidates[i];
		const uint32_t slot = hash_position(candidate->hash, draft->width);

		host_poll_at(i);
		if (chosen[i])
			names[summary->name_count++] = candidate->name;
		else
		{
			draft->uppers[slot] = max_u64(draft->uppers[slot], candidate->name.count.upper);
			draft->excesses[slot] = max_i64(draft->excesses[slot], candidate->excess);
		}
	}
	sort_names(summary, names, arena);
}

static Sample
take_sample(const Draft *draft, uint32_t wanted, Arena *arena)
{
	Sampler sampler;

	if (draft->sampler != NULL)
		return sampler_finish(draft->sampler, wanted, arena);
	sampler_init(&sampler, wanted, sizeof(TallyEntry), arena);
	for (uint32_t i = 0; i < draft->candidate_count; i++)
	{
		const Candidate *const candidate = &draft->candidates[i];

		host_poll_at(i);
		sampler_add(&sampler, sample_hash(candidate->hash), candidate->name.count.lower);
	}
	return sampler_finish(&sampler, wanted, arena);
}

/*
 * Completes a summary that has its shape, total and "partial" set.  Uses the
 * draft up; long names go on pointing to the working state's copies.
 */
void
draft_seal(Draft *draft, Summary *summary, Arena *arena)
{
	const Settings *const settings = &summary->shape.settings;
	const uint32_t width = settings_width(settings);
	const uint64_t quarter_bits = summary->partial ? PARTIAL_QUARTER_BITS : STORED_QUARTER_BITS;
	uint64_t seen = 0;

	tighten(draft, summary->total);
	if (draft->width != width)
		refold(draft, width, arena);
	choose_names(draft, summary, arena);

	for (uint32_t i = 0; i < summary->name_count; i++)
		seen += summary->names[i].count.lower;
	summary->exact = seen == summary->total;
	if (summary->exact)
		return;

	levels_add_unbiased(draft->guesses, draft->excesses, width, arena);
	summary->counters =
		levels_quantize(draft->uppers, draft->guesses, width, width * quarter_bits / 4, arena);
	summary->counters.model = draft->model;
	summary->sample = take_sample(draft, settings->sample, arena);
}
