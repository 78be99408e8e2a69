/*
 * leaders.h
 *		Choosing the one row of the store or the queue that stands for an entry in a query.
 */
#ifndef SKETCH_ROLLUP_LEADERS_H
#define SKETCH_ROLLUP_LEADERS_H

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/*
 * The contents of a span if the row at a place leads it, and otherwise NULL.  A row of the store
 * must be a segment 0.  No row leads a span whose rows have all left.
 */
extern const EntryContents *leaders_check(EntryReader *reader, const EntrySpan *span,
										  bool is_stored, ItemPointer place, int64 ticket);

#pragma GCC visibility pop

#endif
