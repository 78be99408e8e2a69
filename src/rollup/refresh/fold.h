/*
 * fold.h
 *		Adding rows to the entries of all tiers at once.
 *
 * The entries of the base tiers come in their order, so one entry of each tier is open at a time.
 * Each is written once, when the first that lies outside it comes.
 */
#ifndef SKETCH_ROLLUP_FOLD_H
#define SKETCH_ROLLUP_FOLD_H

#include "rollup/refresh/pass.h"

#pragma GCC visibility push(hidden)

typedef struct Fold Fold;

/* With "fills", chunks bring values for just those measures, to rows that are counted already. */
extern Fold *fold_begin(Pass *pass, const bool *fills);

/* Turns to an entry of its base tier, and returns what the store has of it. */
extern const Stored *fold_enter(Fold *fold, int tier, const EntryKey *key);

/*
 * Gives the entry its new shares and doubts.  With "replaces" the chunks that follow are all its
 * rows, and the coarser entries are listed as stale.
 */
extern void fold_change(Fold *fold, const Shares *shares, int doubts, bool replaces);

/* A PostingVisitor that adds the chunks that are taken.  Its context is the fold. */
extern void fold_posting(const Posting *posting, const Chunk *chunk, void *context);

extern void fold_end(Fold *fold);

#pragma GCC visibility pop

#endif
