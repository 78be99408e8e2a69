/*
 * draft.h
 *		All that a working state knows, on its way to a Summary.
 *
 * A pass over rows and a union keep quite different data structures, and both
 * know more than fits a stored sketch.  So that one piece of code can choose
 * what to store (accumulate/finalize.c), each first describes itself in this
 * common form: a list of candidates, which are the keys that it knows by name,
 * and counters and marks that bound all other keys.
 *
 * For example, the union of two default sketches has up to 3,072 candidates.
 * The heaviest 1,536 become names, and the others become marks or raise their
 * counters.
 */
#ifndef SKETCH_DRAFT_H
#define SKETCH_DRAFT_H

#include "core/summary/summary.h"

typedef struct Candidate
{
	NamedKey name;
	uint64_t hash;
	Guess excess; /* its estimate beyond the draft's guess at its counter */
	uint64_t
		inferred; /* the part of its estimate that comes from that guess, which a mark leaves out */
	uint64_t doubted; /* weight at its position that its estimate leaves out, and a mark does not */
} Candidate;

typedef struct Draft
{
	Candidate *candidates;
	uint32_t candidate_count;
	bool by_upper; /* keep the largest upper bounds, not the largest estimates */

	/* For the keys that are no candidates, by counter: */
	uint32_t width;
	CounterModel model;
	uint64_t *uppers; /* their bound */
	Guess *guesses;	  /* an unbiased guess, from the parts of a union */
	Guess *excesses;  /* the most that one of them has beyond that; not negative */

	/* A finer view of the counters, if they are nothing but this count-min array folded. */
	const CountMin *countmin;

	/* In a union, the counters of the part that has the highest; otherwise NULL. */
	const Counters *before;

	/* Marks taken over from the parts of a union, which add to "uppers" as stored ones do. */
	Marks marks;

	const Sampler *sampler;	   /* NULL if the candidates are the whole stream */
	uint32_t sample_precision; /* the least among the samples that went into it; 0 for full */
} Draft;

extern Draft draft_create(Candidate *candidates, uint32_t width, Arena *arena);
extern Draft draft_of_tally(const Tally *tally, const Settings *settings, Arena *arena);
extern void draft_add_countmin(Draft *draft, const CountMin *countmin);
extern void draft_tighten(Draft *draft, uint64_t total);
extern void draft_refold(Draft *draft, uint32_t width, Arena *arena);
extern void summary_set_names(Summary *summary, const NamedKey *names, uint32_t count,
							  Arena *arena);
extern void summary_name_all(Summary *summary, const Tally *tally, Arena *arena);

static inline void *
copy_array(const void *array, size_t bytes, Arena *arena)
{
	return memcpy(arena_alloc(arena, bytes), array, bytes);
}

/* What a candidate's mark would say: the counter goes on telling the rest. */
static inline uint64_t
candidate_mark(const Candidate *candidate)
{
	const Count count = candidate->name.count;

	return min_u64(max_u64(less_u64(count.estimate, candidate->inferred), count.lower) +
					   candidate->doubted,
				   count.upper);
}

/* A random number for a key that differs with the salt, to break ties and to round with. */
static inline uint64_t
salted(uint64_t hash, uint64_t salt)
{
	const uint64_t mixed = (hash ^ salt) * UINT64_C(0x9E3779B97F4A7C15);

	return mixed ^ mixed >> 32;
}

/* How many names finalizing gives a summary that cannot stay exact. */
static inline uint32_t
summary_name_limit(const Summary *summary)
{
	const Settings *const settings = &summary->shape.settings;

	return summary->partial ? settings_working_names(settings) : settings->capacity;
}

/* The count of a key that was seen "lower" times and is guessed to have more. */
static inline Count
count_of(uint64_t lower, uint64_t upper, Guess more)
{
	return (Count){lower, min_u64(lower + guess_round(more), upper), upper};
}

#endif
