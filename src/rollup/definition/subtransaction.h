/*
 * subtransaction.h
 *		Trying some work, and undoing it if it fails.
 */
#ifndef SKETCH_ROLLUP_SUBTRANSACTION_H
#define SKETCH_ROLLUP_SUBTRANSACTION_H

#pragma GCC visibility push(hidden)

/*
 * Calls "work" in a subtransaction, in the caller's memory context.  Returns NULL if it committed,
 * or else its error.  That may be a cancellation, which the caller must throw again.
 */
extern ErrorData *subtransaction_try(void (*work)(void *context), void *context);

/* The same, but it rolls back even if there was no error, which releases the work's locks. */
extern ErrorData *subtransaction_try_and_undo(void (*work)(void *context), void *context);

#pragma GCC visibility pop

#endif
