/*
 * widths.h
 *		The widths in which a rollup can be read: those of its tiers, and their multiples.
 */
#ifndef SKETCH_ROLLUP_WIDTHS_H
#define SKETCH_ROLLUP_WIDTHS_H

#include "rollup/time/tiers.h"

#pragma GCC visibility push(hidden)

/* How the buckets of one width are read. */
typedef struct Width
{
	Bucketing bucketing;
	int tier;		  /* whose entries they are made of */
	bool is_wide;	  /* each takes several buckets of that tier */
	Datum kept_since; /* the start of the first that has lost nothing, or -infinity */
} Width;

/* Buckets of a width on the rollup's clock.  Raises an error for a width that no rollup can have.
 */
extern Bucketing widths_bucketing(const Tiers *tiers, const Interval *width);

/*
 * Chooses the tier from which to read a width for a range that begins at "since".  kept_since is as
 * for tiers_cover().  Raises an error, which names the rollup, if no tier will do.
 */
extern Width widths_choose(const Tiers *tiers, const Datum *kept_since, const Interval *width,
						   TimestampTz since, const char *rollup_name);

/* Whether the bucket that holds a time, which has the type of the time column, has all its rows. */
extern bool width_is_kept(const Width *width, Datum time);

/* The kept buckets that overlap a range, as one span or none. */
extern Cover width_cover(const Width *width, TimestampTz since, TimestampTz until);

/*
 * The narrowest width of "at_least" or more that is kept from "since" on.  If none is kept for so
 * long, it is the narrowest of the tier that reaches furthest back.
 */
extern Interval widths_narrowest(const Tiers *tiers, const Datum *kept_since, TimestampTz since,
								 const Interval *at_least);

#pragma GCC visibility pop

#endif
