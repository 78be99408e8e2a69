/*
 * structure.h
 *		Checking that a rollup's tables are still as the extension made them.
 *
 * These functions take a rollup from rollup_load(), and raise an error that names what was altered.
 * With a lock mode of RowExclusiveLock or more they check that a table can be written; with a
 * weaker one, only that it can be read.  The lock is kept until the transaction ends.
 */
#ifndef SKETCH_ROLLUP_STRUCTURE_H
#define SKETCH_ROLLUP_STRUCTURE_H

#include "storage/lockdefs.h"
#include "utils/relcache.h"

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Locks, checks and opens one of the rollup's tables. */
extern Relation structure_open(const Rollup *rollup, RollupRelation which, LOCKMODE mode);

/* The same, for a caller that has no use for the open table. */
extern void structure_check(const Rollup *rollup, RollupRelation which, LOCKMODE mode);

/*
 * Checks all that a refresh relies on, under locks of any mode: that the rollup has one owner, that
 * every table can be written, and that the views read the tables which the definition names.
 */
extern void structure_check_rollup(const Rollup *rollup, LOCKMODE mode);

/*
 * Refuses row-level security that could hide rows of the store or the queue from the views.  It
 * takes no lock, and rollup_try_load() is enough for it.
 */
extern void structure_check_row_security(const Rollup *rollup);

/*
 * A number that rises whenever this backend learns that any relation has changed.  While it stays
 * the same, a check of a locked table need not be repeated.
 */
extern uint64 structure_generation(void);

/* Reports that the columns of one of the rollup's tables were altered. */
extern void refuse_altered_table(const Rollup *rollup, Oid relid, const char *detail)
	__attribute__((noreturn));

#pragma GCC visibility pop

#endif
