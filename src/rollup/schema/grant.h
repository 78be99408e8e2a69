/*
 * grant.h
 *		Keeping the view behind a rollup's function open to all.
 */
#ifndef SKETCH_ROLLUP_GRANT_H
#define SKETCH_ROLLUP_GRANT_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * Grants SELECT on the view of the tiers to PUBLIC, if it has lost that grant and the current user
 * has the owner's rights.  It waits for no lock.
 */
extern void grant_tiers_view(const Rollup *rollup);

#pragma GCC visibility pop

#endif
