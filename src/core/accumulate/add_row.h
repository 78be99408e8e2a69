/*
 * add_row.h
 *		Adds one row to a finished count sketch.
 */
#ifndef SKETCH_ADD_ROW_H
#define SKETCH_ADD_ROW_H

#include "core/summary/summary.h"

/*
 * The summary with "weight" more of a key.  "shape" is the summary's, but has a
 * kind even if that is empty.  The result may point into both summary and key.
 */
extern Summary summary_add_row(const Summary *summary, const Shape *shape, Key key, uint64_t weight,
							   Arena *arena);

#endif
