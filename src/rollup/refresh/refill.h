/*
 * refill.h
 *		Bringing the store into line with a changed definition, without losing its history.
 */
#ifndef SKETCH_ROLLUP_REFILL_H
#define SKETCH_ROLLUP_REFILL_H

#include "rollup/definition/rollup.h"

#pragma GCC visibility push(hidden)

/*
 * These follow DDL.  The caller has shut out writers and refreshed the rollup before that DDL,
 * so the queue is empty.
 *
 * refill_measures() is for a raised digest_version.  It fills the measures marked in "is_new",
 * whose columns are NULL, from the rows that remain.  refill_templates() resizes the stored
 * sketches. refill_tiers() drops, renumbers and fills tiers.
 */
extern void refill_measures(const Rollup *rollup, const bool *is_new);
extern void refill_templates(const Rollup *rollup);
extern void refill_tiers(const Rollup *rollup, const Tiers *before);

#pragma GCC visibility pop

#endif
