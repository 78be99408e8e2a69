/*
 * apply.h
 *		Merging a table's changes into the store, and telling the user what may be wrong.
 */
#ifndef SKETCH_ROLLUP_APPLY_H
#define SKETCH_ROLLUP_APPLY_H

#include "rollup/sources/table/history/collector.h"

#pragma GCC visibility push(hidden)

/* Runs the collector, and applies what it finds to all tiers. */
extern void apply_changes(RefreshContext *refresh, Collector *collector);

#pragma GCC visibility pop

#endif
