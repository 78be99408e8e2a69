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
} Bucketing;

/* Raises an error for a width or a zone that will not do. */
extern Bucketing bucketing_create(Oid type, const Interval *width, const char *zone);

/* The first and the last instant of the bucket that holds a time.  Infinities stay as they are. */
extern Datum bucket_start(const Bucketing *bucketing, Datum time);
extern Datum bucket_last(const Bucketing *bucketing, Datum time);

/* The start of the oldest bucket that had not ended "age" before this transaction began. */
extern Datum bucket_at_age(const Bucketing *bucketing, const Interval *age);

/* Raises an error, naming the setting, for an age that is negative or absurd. */
extern void bucket_check_age(const Interval *age, const char *setting);

/* Whole seconds since 2000, to compare times by.  Infinities become the ends of int64. */
extern int64 bucket_seconds(const Bucketing *bucketing, Datum time);

#pragma GCC visibility pop

#endif
