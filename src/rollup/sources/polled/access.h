/*
 * access.h
 *		Reading a relation that may be another role's, without running that role's code as ours.
 *
 * access.c explains the rules.
 */
#ifndef SKETCH_ROLLUP_POLLED_ACCESS_H
#define SKETCH_ROLLUP_POLLED_ACCESS_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/* Raises the server's own error unless role_may_select(). */
extern void access_check_select(Oid relation, Oid role);

/*
 * Locks the source and what it is made of, and calls "work" under the rules.  The current user must
 * be the rollup's owner.
 */
extern void access_run(const Rollup *rollup, void (*work)(void *context), void *context);

#pragma GCC visibility pop

#endif
