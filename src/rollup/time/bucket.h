/*
 * bucket.h
 *		Cutting time into buckets, by the clock and calendar of a time zone.
 *
 * Stored rollups are keyed by these buckets, so where one starts must never change.
 */
#ifndef SKETCH_ROLLUP_BUCKET_H
#define SKETCH_ROLLUP_BUCKET_H

#include "datatype/timestamp.h"
#include "pgtime.h"

#pragma GCC visibility push(hidden)

typedef struct Bucketing
{
	Oid type;	   /* timestamptz, timestamp or date: of every Datum below */
	int32 months;  /* the width, if it is in months */
	int64 seconds; /* otherwise */
	pg_tz *zone;
	bool has_origin;
	Timestamp origin; /* a reading of the zone's clock at which a bucket starts */

	/* The origin, given or default, in the form that the arithmetic uses. */
	int32 first_month; /* for a width in months: the origin's, counted from the year 0 */
	int64 shift;	   /* seconds from the start of that month, or else from 2000 */
} Bucketing;

/* Has a bucket start when the zone's clock shows "origin"; raises an error if none can. */
extern void bucketing_set_origin(Bucketing *bucketing, Timestamp origin);

/* The first and the last instant of the bucket that holds a time.  Infinities stay as they are. */
extern Datum bucket_start(const Bucketing *bucketing, Datum time);
extern Datum bucket_last(const Bucketing *bucketing, Datum time);

/* The start of the next bucket; infinity after the last.  Infinities stay as they are. */
extern Datum bucket_end(const Bucketing *bucketing, Datum time);

/* A time that a user gave, as a cast to the type of the time column would make it. */
extern Datum bucket_time(const Bucketing *bucketing, TimestampTz time);

/*
 * A time that a user gave, as the clock that cuts the buckets shows it.  This is the form in which
 * to store an origin: a change to the zone's rules cannot move it.
 */
extern Timestamp bucket_clock(const Bucketing *bucketing, TimestampTz time);

/* The start of the oldest bucket that had not ended "age" before this transaction began. */
extern Datum bucket_at_age(const Bucketing *bucketing, const Interval *age);

/* Whole seconds since 2000, to compare times by.  Infinities become the ends of int64. */
extern int64 bucket_seconds(const Bucketing *bucketing, Datum time);

#pragma GCC visibility pop

#endif
