/*
 * replace.h
 *		Replacing the entries of a polled rollup by what its source shows.
 */
#ifndef SKETCH_ROLLUP_POLLED_REPLACE_H
#define SKETCH_ROLLUP_POLLED_REPLACE_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

/* The operations "apply" and "refill" of a SourceKind.  The first returns how many rows came or
 * went. */
extern int64 replace_entries(RefreshContext *refresh, const RefreshRequest *request);
extern void replace_new_measures(RefreshContext *refresh, const bool *is_new);

#pragma GCC visibility pop

#endif
