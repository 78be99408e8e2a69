/*
 * merger_marks.h
 *		Matches the parts' marks with the names of a union.
 */
#ifndef SKETCH_MERGER_MARKS_H
#define SKETCH_MERGER_MARKS_H

#include "core/merge/merger_state.h"

extern Chance merger_list_marks(Merger *merger, const Summary *part);
extern void merger_overflow_lists(Merger *merger, uint32_t count, const Settings *settings,
								  Arena *scratch);
extern Evidence *merger_match_waiting(const Merger *merger, bool *claimed[MAX_MARK_LISTS],
									  Arena *arena);
extern void merger_draft_marks(const Merger *merger, bool *const claimed[MAX_MARK_LISTS],
							   Draft *draft, const Settings *settings, Arena *arena);

#endif
