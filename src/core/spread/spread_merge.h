/*
 * spread_merge.h
 *		Merges a spread sketch into the working state of another.
 */
#ifndef SKETCH_SPREAD_MERGE_H
#define SKETCH_SPREAD_MERGE_H

#include "core/spread/spread.h"

extern void spread_merge(Spread *spread, const Summary *part, const Settings *settings,
						 Arena *scratch);

#endif
