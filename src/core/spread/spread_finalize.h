/*
 * spread_finalize.h
 *		From the working state of a spread sketch to an image.
 */
#ifndef SKETCH_SPREAD_FINALIZE_H
#define SKETCH_SPREAD_FINALIZE_H

#include "core/spread/spread.h"

/* "summary" gives the settings, and says whether the image is to be partial. */
extern SpreadImage *spread_finalize(Spread *spread, const Summary *summary, Arena *arena);

#endif
