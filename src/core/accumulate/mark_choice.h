/*
 * mark_choice.h
 *		Chooses which of the keys without a name get a mark.
 *
 * After the names are chosen, a draft is left with candidates that lost, and
 * perhaps with marks that a union took over from its parts.  Both are put in one
 * list of options, by the position that their mark would have.  An option that
 * is not chosen has to raise its counter instead, which loosens the bound of
 * every key there.
 */
#ifndef SKETCH_MARK_CHOICE_H
#define SKETCH_MARK_CHOICE_H

#include "core/summary/draft.h"

/* The keys at one position, which either get a mark or raise their counter. */
typedef struct MarkOption
{
	uint32_t position;
	uint64_t value; /* of the mark */
	uint64_t upper; /* bounds each of the keys */
	Guess excess;	/* as in a Candidate */
} MarkOption;

/* By rising position, each position once. */
typedef struct MarkOptions
{
	uint32_t count;
	uint32_t width; /* a multiple of the counters' */
	MarkOption *items;
} MarkOptions;

extern MarkOptions mark_options_gather(const Draft *draft, const Marks *marks, uint32_t width,
									   Arena *arena);
extern void mark_options_halve(MarkOptions *options);
extern Marks mark_options_marks(const MarkOptions *options, const bool *kept, Arena *arena);
extern size_t mark_options_bytes(const MarkOptions *options, const bool *kept, Arena *arena);
extern bool *mark_options_that_fit(const MarkOptions *options, uint64_t bytes, uint64_t room,
								   uint64_t salt, Arena *arena);
extern size_t marks_bytes(const Marks *marks, Arena *arena);
extern void marks_free(const Marks *marks);

#endif
