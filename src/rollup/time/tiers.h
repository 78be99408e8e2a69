/*
 * tiers.h
 *		The widths at which a rollup keeps its buckets, and which of them answer for a range.
 *
 * Tier 0 is the rollup's own "bucket" and "retention".  Each bucket of a later tier is made of
 * whole buckets of the tier before, so a row is in exactly one bucket of each tier.
 */
#ifndef SKETCH_ROLLUP_TIERS_H
#define SKETCH_ROLLUP_TIERS_H

#include "utils/jsonb.h"

#include "rollup/time/bucket.h"

#pragma GCC visibility push(hidden)

/* With tier 0.  Enough for seconds, minutes, quarter hours, hours, days, months, quarters, years.
 */
#define ROLLUP_MAX_TIERS 8

typedef struct Tier
{
	Interval width;
	const Interval *retention; /* NULL to keep buckets for ever */
	Bucketing bucketing;
} Tier;

typedef struct Tiers
{
	int count;
	Tier tier[ROLLUP_MAX_TIERS]; /* finest first */
} Tiers;

/*
 * The finest tier, and those of a "tiers" parameter, which may be NULL.  Raises an error for
 * tiers that will not do.
 */
extern Tiers tiers_parse(const Tier *finest, Jsonb *coarser);

/* The number of the tier of that width, or -1.  '1 day' and '24 hours' are one width. */
extern int tiers_find(const Tiers *tiers, const Interval *width);

/* A width, for a message. */
extern char *tiers_format_width(const Interval *width);

/* The start of the oldest bucket that a tier's retention keeps; -infinity if it keeps all. */
extern Datum tier_horizon(const Tier *tier);

/* The buckets of one tier that start from "first" to "last", both included. */
typedef struct TierSpan
{
	int tier;
	Datum first;
	Datum last;
} TierSpan;

/* Spans in order of time, which do not overlap.  A tier has at most two, one on either side. */
typedef struct Cover
{
	int count;
	TierSpan span[2 * ROLLUP_MAX_TIERS];
} Cover;

#pragma GCC visibility pop

#endif
