/*
 * replay.h
 *		Applying the changes to an entry's shares in the order in which they were made.
 */
#ifndef SKETCH_ROLLUP_REPLAY_H
#define SKETCH_ROLLUP_REPLAY_H

#include "rollup/history/books.h"

#pragma GCC visibility push(hidden)

/*
 * Takes books->shares from the stored ones to those after the last change, and clears "is_taken"
 * for the chunks whose rows are counted already.  Returns, for each table that was attached, the
 * rows that it brought, unless those too are counted already.
 */
extern Shares replay_changes(Books *books, const Shares *stored);

#pragma GCC visibility pop

#endif
