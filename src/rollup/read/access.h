/*
 * access.h
 *		Who may read a rollup other than through its view.
 */
#ifndef SKETCH_ROLLUP_ACCESS_H
#define SKETCH_ROLLUP_ACCESS_H

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/* Both raise an error unless the current role has SELECT on the whole of the rollup's view. */
extern void access_check_view(Oid view);
extern void access_check_reader(EntryReader *reader);

#pragma GCC visibility pop

#endif
