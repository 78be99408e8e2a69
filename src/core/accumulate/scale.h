/*
 * scale.h
 *		A count or prefix sketch with its counts multiplied by a factor.
 *
 * A stored count is a whole number.  If each part of a union were rounded, a key
 * with 0.3 in each of a thousand parts would get 0, or 1,000.  So a union with
 * fractional factors counts in a finer unit, such as billionths, and is scaled back
 * to whole numbers once, at the end.  The unit grows with the total.
 *
 * Lower bounds are rounded down.  Upper bounds are rounded up, and so is the total,
 * from which later steps derive upper bounds.
 */
#ifndef SKETCH_SCALE_H
#define SKETCH_SCALE_H

#include "core/summary/factor.h"
#include "core/summary/summary.h"

/* The result is for merging, not for storing.  It points into the summary.  The factor is not 0. */
extern Summary summary_scale(const Summary *summary, Factor factor, Arena *arena);

/* The decimal places for a union of "total" at "decimals" places, and a part at this factor. */
extern uint32_t scale_decimals(uint64_t total, uint32_t decimals, const Summary *part,
							   Factor factor);

#endif
