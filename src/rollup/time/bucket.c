/*
 * bucket.c
 *		Cutting time into buckets.
 *
 * A bucket starts when the zone's clock shows a multiple of the width, or jumps over one.
 * The multiples count from an origin, which is a reading of that clock.  Unless the user gives one,
 * months count from January 2000 and other widths from Monday, 3 January 2000, so quarters,
 * years and weeks start where a calendar starts them.  An hour that the clock repeats makes two
 * buckets, but a day never does.  Whatever the zone does, a bucket is one unbroken span of time,
 * which lets a rebuild find its rows with a range condition.
 *
 * The arithmetic is in whole seconds since 2000, where no date or timestamp overflows.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/timestamp.h"

#include "rollup/time/bucket.h"

#define EARLIEST ((int64) (DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE) * SECS_PER_DAY)
#define UNIX_SECONDS_AT_2000 ((int64) (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * SECS_PER_DAY)

/* The days that every month has, and the most that any has. */
#define SHORTEST_MONTH 28
#define LONGEST_MONTH 31

/* More than any zone has ever moved its clock by. */
#define MAX_JUMP ((int64) 2 * SECS_PER_DAY)

/* A change of a zone's offset from UTC. */
typedef struct Transition
{
	int64 at; /* PG_INT64_MAX if there is none */
	int64 offset_before;
	int64 offset_after;
} Transition;

static int64
round_down(int64 value, int64 step)
{
	int64 rest = value % step;

	return value - (rest < 0 ? rest + step : rest);
}

/* The first transition after an instant. */
static Transition
next_transition(const pg_tz *zone, int64 instant)
{
	pg_time_t unix_time = instant + UNIX_SECONDS_AT_2000;
	pg_time_t boundary = 0;
	long before = 0;
	long after = 0;
	int is_dst;
	int found =
		pg_next_dst_boundary(&unix_time, &before, &is_dst, &boundary, &after, &is_dst, zone);

	if (found < 0)
		ereport(ERROR,
				(errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE), errmsg("timestamp out of range")));
	return (Transition){found ? boundary - UNIX_SECONDS_AT_2000 : PG_INT64_MAX, before, after};
}

static int64
offset_at(const pg_tz *zone, int64 instant)
{
	return next_transition(zone, instant).offset_before;
}

/* The month of a reading of the clock, counted from January of the year 0. */
static int64
month_of(int64 clock)
{
	int64 days = round_down(Max(clock, EARLIEST), SECS_PER_DAY) / SECS_PER_DAY;
	int year;
	int month;
	int day;

	j2date((int) (days + POSTGRES_EPOCH_JDATE), &year, &month, &day);
	return (int64) year * MONTHS_PER_YEAR + month - 1;
}

/* The reading of the clock at which such a month begins. */
static int64
month_start(int64 month)
{
	int64 january = round_down(month, MONTHS_PER_YEAR);
	int year = (int) (january / MONTHS_PER_YEAR);

	if (year < JULIAN_MINYEAR)
		return EARLIEST - (int64) SECS_PER_YEAR;
	return (int64) (date2j(year, (int) (month - january) + 1, 1) - POSTGRES_EPOCH_JDATE) *
		   SECS_PER_DAY;
}

/* Rounds a reading of the clock down to a multiple of the width. */
static int64
round_clock(const Bucketing *bucketing, int64 clock)
{
	int64 shifted = clock - bucketing->shift;

	if (bucketing->months == 0)
		return round_down(shifted, bucketing->seconds) + bucketing->shift;

	/* month_of() takes any earlier time for the calendar's first month, which would round up. */
	if (shifted < month_start(month_of(EARLIEST)))
		return EARLIEST - MAX_JUMP;

	int64 months = round_down(month_of(shifted) - bucketing->first_month, bucketing->months);

	return month_start(bucketing->first_month + months) + bucketing->shift;
}

static int64
start_in_zone(const Bucketing *bucketing, int64 instant)
{
	bool whole_days = bucketing->seconds % SECS_PER_DAY == 0;

	for (;;)
	{
		int64 offset = offset_at(bucketing->zone, instant);
		int64 clock = round_clock(bucketing, instant + offset);
		int64 start = clock - offset;
		Transition last = {.at = PG_INT64_MIN};

		/* "start" is right unless the clock was changed since, or just before. */
		for (Transition next = next_transition(bucketing->zone, start - MAX_JUMP);
			 next.at <= instant; next = next_transition(bucketing->zone, next.at))
			last = next;
		if (last.at == PG_INT64_MIN)
			return start;

		bool reached_before = clock < last.at + last.offset_before;

		if (start >= last.at && !(whole_days && reached_before))
			return start;
		if (!reached_before)
			return last.at; /* the clock jumped over the boundary */
		instant = last.at - 1;
	}
}

static int64
start_of(const Bucketing *bucketing, int64 seconds)
{
	int64 start = bucketing->type == TIMESTAMPTZOID ? start_in_zone(bucketing, seconds)
													: round_clock(bucketing, seconds);

	return Max(start, EARLIEST);
}

static bool
is_infinite(int64 seconds)
{
	return seconds == PG_INT64_MIN || seconds == PG_INT64_MAX;
}

static Datum
seconds_to_datum(const Bucketing *bucketing, int64 seconds)
{
	if (bucketing->type == DATEOID)
		return DateADTGetDatum((DateADT) (round_down(seconds, SECS_PER_DAY) / SECS_PER_DAY));
	return TimestampGetDatum(seconds * USECS_PER_SEC);
}

int64
bucket_seconds(const Bucketing *bucketing, Datum time)
{
	if (bucketing->type == DATEOID)
	{
		DateADT date = DatumGetDateADT(time);

		if (DATE_NOT_FINITE(date))
			return date < 0 ? PG_INT64_MIN : PG_INT64_MAX;
		return (int64) date * SECS_PER_DAY;
	}

	Timestamp timestamp = DatumGetTimestamp(time);

	if (TIMESTAMP_NOT_FINITE(timestamp))
		return timestamp;
	return round_down(timestamp, USECS_PER_SEC) / USECS_PER_SEC;
}

Datum
bucket_start(const Bucketing *bucketing, Datum time)
{
	int64 seconds = bucket_seconds(bucketing, time);

	return is_infinite(seconds) ? time : seconds_to_datum(bucketing, start_of(bucketing, seconds));
}

/* The first second that the type cannot hold. */
static int64
end_of_time(const Bucketing *bucketing)
{
	int64 day = bucketing->type == DATEOID ? DATE_END_JULIAN : TIMESTAMP_END_JULIAN;

	return (day - POSTGRES_EPOCH_JDATE) * SECS_PER_DAY;
}

/*
 * The first second after the bucket that holds "inside".  It is defined by start_of() alone, so
 * that the two cannot disagree: the usual answer is tried first, and bisection finds the others,
 * where the clock changes within the bucket.
 */
static int64
end_of(const Bucketing *bucketing, int64 inside)
{
	int64 start = start_of(bucketing, inside);
	int64 longest = (int64) bucketing->months * LONGEST_MONTH * SECS_PER_DAY + bucketing->seconds;
	int64 outside = Min(inside + longest + MAX_JUMP, end_of_time(bucketing));
	int64 usual = start + longest;

	if (inside < usual && usual < outside && start_of(bucketing, usual - 1) == start &&
		start_of(bucketing, usual) != start)
		return usual;

	while (outside - inside > 1)
	{
		int64 middle = inside + (outside - inside) / 2;

		if (start_of(bucketing, middle) == start)
			inside = middle;
		else
			outside = middle;
	}
	return outside;
}

Datum
bucket_last(const Bucketing *bucketing, Datum time)
{
	int64 seconds = bucket_seconds(bucketing, time);

	if (is_infinite(seconds))
		return time;

	int64 end = end_of(bucketing, seconds);

	return bucketing->type == DATEOID ? seconds_to_datum(bucketing, end - 1)
									  : TimestampGetDatum(end * USECS_PER_SEC - 1);
}

Datum
bucket_end(const Bucketing *bucketing, Datum time)
{
	int64 seconds = bucket_seconds(bucketing, time);

	if (is_infinite(seconds))
		return time;

	int64 end = end_of(bucketing, seconds);

	return end == end_of_time(bucketing) ? bucket_time(bucketing, DT_NOEND)
										 : seconds_to_datum(bucketing, end);
}

Datum
bucket_time(const Bucketing *bucketing, TimestampTz time)
{
	if (bucketing->type == TIMESTAMPTZOID)
		return TimestampTzGetDatum(time);
	return DirectFunctionCall1(bucketing->type == DATEOID ? timestamptz_date
														  : timestamptz_timestamp,
							   TimestampTzGetDatum(time));
}

Timestamp
bucket_clock(const Bucketing *bucketing, TimestampTz time)
{
	if (bucketing->type != TIMESTAMPTZOID || TIMESTAMP_NOT_FINITE(time))
		return DatumGetTimestamp(
			DirectFunctionCall1(timestamptz_timestamp, TimestampTzGetDatum(time)));

	int64 seconds = bucket_seconds(bucketing, TimestampTzGetDatum(time));

	return time + offset_at(bucketing->zone, seconds) * USECS_PER_SEC;
}

Datum
bucket_at_age(const Bucketing *bucketing, const Interval *age)
{
	int64 now = GetCurrentTransactionStartTimestamp() / USECS_PER_SEC;
	int64 offset = offset_at(bucketing->zone, now);
	Interval calendar_part = {.month = age->month, .day = age->day};
	Datum clock = DirectFunctionCall2(timestamp_mi_interval,
									  TimestampGetDatum((now + offset) * USECS_PER_SEC),
									  IntervalPGetDatum(&calendar_part));
	int64 then = DatumGetTimestamp(clock) / USECS_PER_SEC;

	if (bucketing->type == TIMESTAMPTZOID)
		then -= offset_at(bucketing->zone, then - offset);
	then = Max(then - age->time / USECS_PER_SEC, EARLIEST);
	return seconds_to_datum(bucketing, start_of(bucketing, then));
}

static void
refuse_origin(const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid bucket origin"),
					errdetail_internal("%s", detail)));
}

void
bucketing_set_origin(Bucketing *bucketing, Timestamp origin)
{
	int64 clock = origin / USECS_PER_SEC;

	if (!IS_VALID_TIMESTAMP(origin))
		refuse_origin("The origin must be a finite time.");
	if (origin % USECS_PER_SEC != 0)
		refuse_origin("The origin must be a whole second.");
	if (bucketing->type == DATEOID && clock % SECS_PER_DAY != 0)
		refuse_origin("The buckets of a date column must start at midnight.");

	bucketing->has_origin = true;
	bucketing->origin = origin;
	bucketing->shift = clock;
	if (bucketing->months == 0)
		return;

	bucketing->first_month = (int32) month_of(clock);
	bucketing->shift -= month_start(bucketing->first_month);
	if (bucketing->shift >= (int64) SHORTEST_MONTH * SECS_PER_DAY)
		refuse_origin("Buckets of months must start on a day that every month has, from 1 to 28.");
}
