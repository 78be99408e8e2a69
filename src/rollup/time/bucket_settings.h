/*
 * bucket_settings.h
 *		Checking the widths, zones and ages that users give.
 */
#ifndef SKETCH_ROLLUP_BUCKET_SETTINGS_H
#define SKETCH_ROLLUP_BUCKET_SETTINGS_H

#include "rollup/time/bucket.h"

#pragma GCC visibility push(hidden)

/* Beyond any use, and small enough that no sum of a time and such a width overflows. */
#define MAX_WIDTH_YEARS 100

/* Whether a width is within that limit. */
extern bool bucket_width_fits(const Interval *width);

/* Raises an error for a width or a zone that will not do. */
extern Bucketing bucketing_create(Oid type, const Interval *width, const char *zone);

/* Buckets of another width, for the same type, zone and origin. */
extern Bucketing bucketing_with_width(const Bucketing *like, const Interval *width);

/* Whether each bucket of "coarse" is two or more whole buckets of "fine", of the same origin. */
extern bool bucketing_nests(const Bucketing *fine, const Bucketing *coarse);

/* Warns of a zone such as '+05:30', which lies west of Greenwich.  For a new rollup. */
extern void bucketing_warn_of_sign(const Bucketing *bucketing, const char *zone);

/* Raises an error, naming the setting, for an age that is negative or absurd. */
extern void bucket_check_age(const Interval *age, const char *setting);

#pragma GCC visibility pop

#endif
