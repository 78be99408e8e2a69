/*
 * merger.h
 *		The union of any number of count sketches, in bounded memory.
 */
#ifndef SKETCH_MERGER_H
#define SKETCH_MERGER_H

#include "core/merge/merger_state.h"

extern Merger *merger_create(Arena *arena);

/* "settings" are the union's so far, this part included. */
extern void merger_add(Merger *merger, const Summary *part, const Settings *settings,
					   Arena *scratch);

/* Every key with its count, or NULL if the union does not know those exactly. */
extern const Tally *merger_exact_counts(const Merger *merger);

/* Describes a union that is not exact, and notes in the summary what its parts have forgotten. */
extern Draft merger_draft(const Merger *merger, Summary *summary, Arena *arena);

#endif
