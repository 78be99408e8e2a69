/*
 * tiers_cover.h
 *		Choosing the fewest buckets, of any tiers, that cover a range of time.
 */
#ifndef SKETCH_ROLLUP_TIERS_COVER_H
#define SKETCH_ROLLUP_TIERS_COVER_H

#include "rollup/time/tiers.h"

#pragma GCC visibility push(hidden)

/*
 * The fewest buckets that cover the times from "since" up to "until", which is excluded unless it
 * is infinity.  Either end is rounded outward to the finest bucket that is kept there.
 *
 * kept_since[t] is the start of the oldest bucket from which tier t is complete, in the type of
 * the time column: -infinity if it has lost none.  Raises an error if "since" is after "until".
 */
extern Cover tiers_cover(const Tiers *tiers, const Datum *kept_since, TimestampTz since,
						 TimestampTz until);

#pragma GCC visibility pop

#endif
