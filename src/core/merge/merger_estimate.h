/*
 * merger_estimate.h
 *		The estimates for the names of a union.
 */
#ifndef SKETCH_MERGER_ESTIMATE_H
#define SKETCH_MERGER_ESTIMATE_H

#include "core/merge/merger_state.h"

extern void merger_estimate(const Merger *merger, Evidence *evidence, uint32_t capacity,
							Candidate *candidates, Arena *scratch);

#endif
