/*
 * compare.h
 *		Comparing a polled rollup with its source, for hc_check_rollup.
 */
#ifndef SKETCH_ROLLUP_POLLED_COMPARE_H
#define SKETCH_ROLLUP_POLLED_COMPARE_H

#include "rollup/sources/source.h"

#pragma GCC visibility push(hidden)

extern void polled_compare(const SpiContext *spi, Period period, DifferenceSink sink,
						   void *context);

#pragma GCC visibility pop

#endif
