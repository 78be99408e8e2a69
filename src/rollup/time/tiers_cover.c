/*
 * tiers_cover.c
 *		Choosing the fewest buckets, of any tiers, that cover a range of time.
 *
 * The range is first rounded outward to buckets of the finest tier kept at either end.  Then a
 * walk from its start takes, at each step, the widest kept bucket that starts there and stays
 * within the range.  Buckets nest, so no other choice has fewer.  The walk climbs to the widest
 * tier and comes down again, and passes over each run of buckets of one tier in a single step.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "rollup/time/tiers.h"
#include "rollup/time/tiers_cover.h"

typedef struct Walk
{
	const Tiers *tiers;
	const Datum *kept_since;
	Datum last; /* the last instant of the rounded range */
} Walk;

/*
 * All tiers have one type of time, and its edges fall on whole seconds, so any tier's seconds
 * serve to compare by.
 */
static bool
is_before(const Walk *walk, Datum a, Datum b)
{
	const Bucketing *any = &walk->tiers->tier[0].bucketing;

	return bucket_seconds(any, a) < bucket_seconds(any, b);
}

static const Bucketing *
bucketing_of(const Walk *walk, int tier)
{
	return &walk->tiers->tier[tier].bucketing;
}

/* The finest tier that keeps the bucket of a time, or -1. */
static int
finest_kept(const Walk *walk, Datum time)
{
	for (int tier = 0; tier < walk->tiers->count; tier++)
	{
		if (!is_before(walk, bucket_start(bucketing_of(walk, tier), time), walk->kept_since[tier]))
			return tier;
	}
	return -1;
}

/* The first start of a tier's bucket that is not before a time. */
static Datum
round_up(const Walk *walk, int tier, Datum time)
{
	const Bucketing *bucketing = bucketing_of(walk, tier);

	return is_before(walk, bucket_start(bucketing, time), time) ? bucket_end(bucketing, time)
																: time;
}

/* The start of a tier's first kept bucket that is not before a time. */
static Datum
first_kept(const Walk *walk, int tier, Datum time)
{
	return round_up(walk, tier,
					is_before(walk, time, walk->kept_since[tier]) ? walk->kept_since[tier] : time);
}

static bool
stays_within(const Walk *walk, int tier, Datum start)
{
	return !is_before(walk, walk->last, bucket_last(bucketing_of(walk, tier), start));
}

/* The tier of the bucket to take at a point of the walk. */
static int
choose_tier(const Walk *walk, Datum start)
{
	for (int tier = walk->tiers->count - 1; tier >= 0; tier--)
	{
		if (!is_before(walk, start, first_kept(walk, tier, start)) &&
			stays_within(walk, tier, start))
			return tier;
	}
	elog(ERROR, "the tiers of a rollup do not nest");
}

/*
 * Finds where a run of buckets of one tier gives way to another tier: to a wider one as soon as
 * that can be taken, or else to a finer one for the rest.  False if the run ends the walk.
 */
static bool
find_next_run(const Walk *walk, int tier, Datum start, Datum *next)
{
	Datum final_bucket = bucket_start(bucketing_of(walk, tier), walk->last);
	bool found = !stays_within(walk, tier, final_bucket);

	*next = final_bucket;
	for (int wider = tier + 1; wider < walk->tiers->count; wider++)
	{
		Datum candidate = first_kept(walk, wider, start);

		if (is_before(walk, candidate, walk->last) && stays_within(walk, wider, candidate) &&
			!is_before(walk, *next, candidate))
		{
			*next = candidate;
			found = true;
		}
	}
	return found;
}

/* The instant before the start of a bucket. */
static Datum
just_before(const Walk *walk, Datum start)
{
	if (bucketing_of(walk, 0)->type == DATEOID)
		return DateADTGetDatum(DatumGetDateADT(start) - 1);
	return TimestampGetDatum(DatumGetTimestamp(start) - 1);
}

/* The start of the first bucket of the cover: the oldest that is kept, if "since" is older. */
static Datum
round_start(const Walk *walk, Datum since)
{
	int tier = finest_kept(walk, since);

	if (tier >= 0)
		return bucket_start(bucketing_of(walk, tier), since);

	Datum oldest = first_kept(walk, 0, since);

	for (tier = 1; tier < walk->tiers->count; tier++)
	{
		if (is_before(walk, first_kept(walk, tier, since), oldest))
			oldest = first_kept(walk, tier, since);
	}
	return oldest;
}

/*
 * Sets the last instant of the cover, given the last that was asked for.  The finest bucket there
 * may not be enough.  If hours are kept from 10:00 today and the range runs from last week to noon,
 * only today's whole bucket has the rows of 09:00, so the cover runs to midnight.
 */
static void
round_end(Walk *walk, Datum start, Datum last)
{
	int finest = finest_kept(walk, last);

	walk->last = bucket_last(bucketing_of(walk, finest), last);
	for (int tier = finest + 1; tier < walk->tiers->count; tier++)
	{
		Datum final_bucket = bucket_start(bucketing_of(walk, tier), last);

		if (!is_before(walk, final_bucket, start) && finest_kept(walk, final_bucket) == tier)
			walk->last = bucket_last(bucketing_of(walk, tier), last);
	}
}

Cover
tiers_cover(const Tiers *tiers, const Datum *kept_since, TimestampTz since, TimestampTz until)
{
	const Bucketing *any = &tiers->tier[0].bucketing;
	Walk walk = {.tiers = tiers, .kept_since = kept_since};
	Cover cover = {.count = 0};

	if (since > until)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"since\" must not be after \"until\"")));
	if (since == until)
		return cover;

	/* Before the first instant there is only -infinity. */
	TimestampTz last = until == DT_NOEND ? until : until == MIN_TIMESTAMP ? DT_NOBEGIN : until - 1;
	Datum last_time = bucket_time(any, last);

	if (finest_kept(&walk, last_time) < 0)
		return cover;

	Datum start = round_start(&walk, bucket_time(any, since));

	round_end(&walk, start, last_time);

	/* Cast to a time without a zone, the ends can change places where the clock is set back. */
	if (is_before(&walk, walk.last, start))
		return cover;
	for (bool more = true; more;)
	{
		int tier = choose_tier(&walk, start);
		Datum next;

		if (cover.count == (int) lengthof(cover.span))
			elog(ERROR, "a cover has more than two spans of a tier");
		more = find_next_run(&walk, tier, start, &next);

		Datum inside = more ? just_before(&walk, next) : walk.last;

		cover.span[cover.count++] =
			(TierSpan){tier, start, bucket_start(bucketing_of(&walk, tier), inside)};
		start = next;
	}
	return cover;
}
