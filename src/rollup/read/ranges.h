/*
 * ranges.h
 *		The buckets that answer for the arguments of a rollup's function.
 */
#ifndef SKETCH_ROLLUP_RANGES_H
#define SKETCH_ROLLUP_RANGES_H

#include "fmgr.h"

#include "rollup/read/context.h"

#pragma GCC visibility push(hidden)

/* The buckets of one tier that start from "first" to "last", in seconds. */
typedef struct Run
{
	int tier;
	int64 first;
	int64 last;
} Run;

typedef struct Range
{
	TimestampTz since;
	TimestampTz until;
	bool has_width;
	Interval width;

	bool is_wide;
	int count;
	Run runs[2 * ROLLUP_MAX_TIERS]; /* in order of time */
} Range;

/*
 * The range that three arguments give: since, until and width, any of which may be NULL.  It checks
 * the caller's rights, and warns if the width has expired.  The result lasts until the next call.
 */
extern const Range *ranges_find(EntryReader *reader, const NullableDatum *arguments);

extern bool range_includes(const Range *range, int tier, int64 start);

#pragma GCC visibility pop

#endif
