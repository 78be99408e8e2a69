/*
 * finalize.h
 *		Chooses what a count sketch stores, within its budget of bytes.
 *
 * A key can be stored in three ways, each cheaper and vaguer than the last: by
 * name, by a mark, or within a counter that it shares.  docs/internals/unions.md explains
 * the choice between them.
 */
#ifndef SKETCH_FINALIZE_H
#define SKETCH_FINALIZE_H

#include "core/summary/draft.h"

/* Each of these completes a summary that has its shape, total and "partial" set. */
extern void finalize_tally(const Tally *tally, Summary *summary, Arena *arena);
extern void finalize_draft(Draft *draft, Summary *summary, Arena *arena);

extern bool summary_is_within_budget(const Summary *summary, Arena *arena);

#endif
