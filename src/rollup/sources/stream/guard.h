/*
 * guard.h
 *		Refusing what cannot work on a table that keeps no rows.
 */
#ifndef SKETCH_ROLLUP_STREAM_GUARD_H
#define SKETCH_ROLLUP_STREAM_GUARD_H

#include "utils/relcache.h"

#pragma GCC visibility push(hidden)

extern void guard_install(void);

/* Refuses the rows that ALTER TABLE would copy into a table that is becoming a stream. */
extern void guard_insert(Relation stream);

#pragma GCC visibility pop

#endif
