/*
 * merger.h
 *		The union of any number of count sketches, in bounded memory.
 */
#ifndef SKETCH_MERGER_H
#define SKETCH_MERGER_H

#include "core/summary/draft.h"

typedef struct Merger Merger;

extern Merger *merger_create(Arena *arena);

/* "settings" are the union's so far, this part included. */
extern void merger_add(Merger *merger, const Summary *part, const Settings *settings,
					   Arena *scratch);

/* Completes a summary that has its shape, total and "partial" set. */
extern void merger_seal(const Merger *merger, Summary *summary, Arena *arena);

#endif
