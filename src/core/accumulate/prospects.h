/*
 * prospects.h
 *		The keys of a draft that get no name, by the position that their mark would have.
 */
#ifndef SKETCH_PROSPECTS_H
#define SKETCH_PROSPECTS_H

#include "core/summary/draft.h"

/* The keys at one position, which either get a mark or raise their counter. */
typedef struct Prospect
{
	uint32_t position;
	uint64_t value; /* of the mark */
	uint64_t upper; /* bounds each of the keys */
	Guess excess;	/* as in a Candidate */
} Prospect;

/* By rising position, each position once. */
typedef struct Prospects
{
	uint32_t count;
	uint32_t width; /* a multiple of the counters' */
	Prospect *items;
} Prospects;

extern Prospects prospects_gather(const Draft *draft, const Marks *marks, uint32_t width,
								  Arena *arena);
extern void prospects_halve(Prospects *prospects);
extern Marks prospects_marks(const Prospects *prospects, const bool *kept, Arena *arena);
extern size_t prospects_bytes(const Prospects *prospects, const bool *kept, Arena *arena);
extern bool *prospects_that_fit(const Prospects *prospects, uint64_t bytes, uint64_t room,
								uint64_t salt, Arena *arena);
extern void marks_free(const Marks *marks);

#endif
