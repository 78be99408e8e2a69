/*
 * merger_match.h
 *		Matches one part's marks with the names of a union.
 */
#ifndef SKETCH_MERGER_MATCH_H
#define SKETCH_MERGER_MATCH_H

#include "core/merge/name_order.h"

/* The evidence goes to "copies", by the numbers of the names, or if that is NULL, to the names. */
extern bool *match_list(const Merger *merger, const NameOrder *order, uint32_t list_number,
						Evidence *copies, Arena *scratch);

/* The exponent of width / narrower, or -1 unless that is a whole power of two. */
static inline int
nesting_of(uint32_t width, uint32_t narrower)
{
	const uint32_t ratio = width / narrower;

	return width % narrower == 0 && (ratio & (ratio - 1)) == 0 ? (int) bit_length(ratio) - 1 : -1;
}

#endif
