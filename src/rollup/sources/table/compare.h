/*
 * compare.h
 *		Comparing a rollup with its table, for hc_check_rollup.
 */
#ifndef SKETCH_ROLLUP_COMPARE_H
#define SKETCH_ROLLUP_COMPARE_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

/* The compare() of SourceKind. */
extern void table_compare(const SpiContext *spi, Period period, DifferenceSink sink, void *context);

#pragma GCC visibility pop

#endif
