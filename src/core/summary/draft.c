/*
 * draft.c
 *		All that a working state knows, on its way to a Summary.
 */
#include "core/summary/draft.h"

/* A draft whose counters are all 0.  It has the array of candidates, but counts none yet. */
Draft
draft_create(Candidate *candidates, uint32_t width, Arena *arena)
{
	return (Draft){.candidates = candidates,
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
	Draft draft =
		draft_create(ARENA_ARRAY(arena, Candidate, tally->size), settings_width(settings), arena);

	for (uint32_t i = 0; i < tally->size; i++)
	{
		const TallyEntry *const entry = tally_at(tally, i);

		host_poll_at(i);
		draft.candidates[draft.candidate_count++] =
			(Candidate){.name = exact_name(entry),
						.hash = key_hash(entry->key, settings->seed),
						.excess = guess_of(entry->count)};
	}
	return draft;
}

/* Sets each counter of a new draft to the largest of the count-min array's counters that overlap
 * it. */
void
draft_add_countmin(Draft *draft, const CountMin *countmin)
{
	const Guess noise = countmin_noise(countmin);
	const uint32_t ratio = countmin->width % draft->width == 0 ? countmin->width / draft->width : 0;

	for (uint32_t slot = 0; slot < draft->width; slot++)
	{
		const Span span = ratio > 0 ? (Span){slot * ratio, slot * ratio + ratio - 1}
									: position_span(slot, draft->width, countmin->width);
		const uint64_t most = packed_largest(&countmin->counters, span.first, span.last + 1);

		host_poll_at(slot);
		draft->uppers[slot] = most;
		draft->excesses[slot] = max_i64(guess_of(most) - noise, 0);
	}
	draft->countmin = countmin;
	if (ratio == 0)
		draft->model = COUNTERS_BLURRED;
}

/* Moves the counters to another width.  A maximum of guesses is biased, so is an excess. */
void
draft_refold(Draft *draft, uint32_t width, Arena *arena)
{
	const Draft folded = draft_create(NULL, width, arena);

	if (draft->model == COUNTERS_BLURRED || draft->width % width != 0)
		draft->model = COUNTERS_BLURRED;
	else
		draft->model = COUNTERS_MAXIMA;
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
	draft->width = width;
	draft->uppers = folded.uppers;
	draft->guesses = folded.guesses;
	draft->excesses = folded.excesses;
	for (uint32_t i = 0; i < draft->candidate_count; i++)
		draft->candidates[i].excess = guess_of(draft->candidates[i].name.count.estimate);
}

/* Gives the summary a copy of these names, in the order of their keys. */
void
summary_set_names(Summary *summary, const NamedKey *names, uint32_t count, Arena *arena)
{
	const Key **const order = ARENA_ARRAY(arena, const Key *, count);

	summary->name_count = count;
	for (uint32_t i = 0; i < summary->name_count; i++)
		order[i] = &names[i].key;
	sort_keys(order, summary->name_count, arena);
	summary->names = ARENA_ARRAY(arena, NamedKey, summary->name_count);
	for (uint32_t i = 0; i < summary->name_count; i++)
		summary->names[i] = *(const NamedKey *) order[i];
	arena_free(order);
}

/* Completes the summary of a stream that is known exactly and fits. */
void
summary_name_all(Summary *summary, const Tally *tally, Arena *arena)
{
	NamedKey *const names = ARENA_ARRAY(arena, NamedKey, tally->size);

	for (uint32_t i = 0; i < tally->size; i++)
		names[i] = exact_name(tally_at(tally, i));
	summary->exact = true;
	summary_set_names(summary, names, tally->size, arena);
	arena_free(names);
}

/* No key has more than what it was seen with, plus the weight that nobody was seen with. */
void
draft_tighten(Draft *draft, uint64_t total)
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
	draft->marks.ceiling = min_u64(draft->marks.ceiling, unseen);
	for (uint32_t slot = 0; slot < draft->width; slot++)
		draft->uppers[slot] = min_u64(draft->uppers[slot], unseen);
}
