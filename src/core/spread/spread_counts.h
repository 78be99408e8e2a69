/*
 * spread_counts.h
 *		Reads a spread sketch as counts with bounds.
 */
#ifndef SKETCH_SPREAD_COUNTS_H
#define SKETCH_SPREAD_COUNTS_H

#include "core/spread/image.h"

/* A spread sketch as a summary of counts, to be asked but not merged or stored. */
extern Summary spread_as_counts(const Summary *summary, Arena *arena);

/* Its number of pairs, with 99% bounds.  "counts" is what spread_as_counts() made of it. */
extern Count spread_total(const Summary *summary, const Summary *counts);

#endif
