/*
 * spread_finalize.h
 *		From the working state of a spread sketch to an image.
 */
#ifndef SKETCH_SPREAD_FINALIZE_H
#define SKETCH_SPREAD_FINALIZE_H

#include "core/spread/spread.h"

extern SpreadImage *spread_finalize(Spread *spread, uint32_t name_limit, const Settings *settings,
									Arena *arena);

#endif
