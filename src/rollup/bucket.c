/*
 * bucket.c
 *		Cutting time into buckets.
 *
 * A bucket starts when the zone's clock shows a multiple of the width, or jumps over one.
 * Months count from January 2000 and other widths from Monday, 3 January 2000, so quarters,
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

#include "rollup/bucket.h"

#define ORIGIN ((int64) 2 * SECS_PER_DAY)
#define ORIGIN_MONTH ((int64) 2000 * MONTHS_PER_YEAR)
#define EARLIEST ((int64) (DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE) * SECS_PER_DAY)
#define UNIX_SECONDS_AT_2000 ((int64) (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * SECS_PER_DAY)

#define MAX_WIDTH_YEARS 100
#define MAX_AGE_YEARS 5000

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

/* Rounds a reading of the clock down to a multiple of the width. */
static int64
round_clock(const Bucketing *bucketing, int64 clock)
{
	if (bucketing->months == 0)
		return round_down(clock - ORIGIN, bucketing->seconds) + ORIGIN;

	int64 days = round_down(Max(clock, EARLIEST), SECS_PER_DAY) / SECS_PER_DAY;
	int year;
	int month;
	int day;

	j2date((int) (days + POSTGRES_EPOCH_JDATE), &year, &month, &day);

	int64 index = (int64) year * MONTHS_PER_YEAR + month - 1;

	index = round_down(index - ORIGIN_MONTH, bucketing->months) + ORIGIN_MONTH;
	year = (int) (round_down(index, MONTHS_PER_YEAR) / MONTHS_PER_YEAR);
	month = (int) (index - (int64) year * MONTHS_PER_YEAR) + 1;
	if (year < JULIAN_MINYEAR)
		return EARLIEST - MAX_JUMP;
	return (int64) (date2j(year, month, 1) - POSTGRES_EPOCH_JDATE) * SECS_PER_DAY;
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

/* Bisects, so that it cannot disagree with bucket_start().  It is called once a bucket. */
Datum
bucket_last(const Bucketing *bucketing, Datum time)
{
	int64 inside = bucket_seconds(bucketing, time);

	if (is_infinite(inside))
		return time;

	bool is_date = bucketing->type == DATEOID;
	int64 end_day = (is_date ? DATE_END_JULIAN : TIMESTAMP_END_JULIAN) - POSTGRES_EPOCH_JDATE;
	int64 longest = (int64) bucketing->months * 31 * SECS_PER_DAY + bucketing->seconds + MAX_JUMP;
	int64 outside = Min(inside + longest, end_day * SECS_PER_DAY);
	int64 start = start_of(bucketing, inside);

	while (outside - inside > 1)
	{
		int64 middle = inside + (outside - inside) / 2;

		if (start_of(bucketing, middle) == start)
			inside = middle;
		else
			outside = middle;
	}
	return is_date ? seconds_to_datum(bucketing, inside)
				   : TimestampGetDatum(outside * USECS_PER_SEC - 1);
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

void
bucket_check_age(const Interval *age, const char *setting)
{
	double years = (double) age->month / MONTHS_PER_YEAR + age->day / DAYS_PER_YEAR +
				   (double) age->time / USECS_PER_SEC / SECS_PER_YEAR;

	if (age->month < 0 || age->day < 0 || age->time < 0 || years > MAX_AGE_YEARS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"%s\" must be between 0 and %d years", setting, MAX_AGE_YEARS),
						errhint("NULL means never.")));
}

static void
refuse_width(const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid bucket width"),
					errdetail_internal("%s", detail)));
}

Bucketing
bucketing_create(Oid type, const Interval *width, const char *zone)
{
	Bucketing bucketing = {
		.type = type,
		.months = width->month,
		.seconds = (int64) width->day * SECS_PER_DAY + width->time / USECS_PER_SEC,
		.zone = pg_tzset(zone),
	};
	int units = (width->month != 0) + (width->day != 0) + (width->time != 0);

	if (units == 0 || width->month < 0 || width->day < 0 || width->time < 0)
		refuse_width("The width must be positive.");
	if (bucketing.months > MAX_WIDTH_YEARS * MONTHS_PER_YEAR ||
		bucketing.seconds > (int64) MAX_WIDTH_YEARS * SECS_PER_YEAR)
		refuse_width("The width must be at most " CppAsString2(MAX_WIDTH_YEARS) " years.");
	if (units > 1)
		refuse_width("The width must be in months, in days or in clock time, not in a mix.");
	if (width->time % USECS_PER_SEC != 0)
		refuse_width("The width must be a whole number of seconds.");
	if (type == DATEOID && bucketing.seconds % SECS_PER_DAY != 0)
		refuse_width("The buckets of a date column must be whole days.");
	if (bucketing.zone == NULL || !pg_tz_acceptable(bucketing.zone))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("time zone \"%s\" not recognized", zone),
						errhint("Use a name from pg_timezone_names.")));
	return bucketing;
}

/* What a call site keeps of its last width and zone. */
typedef struct BucketCall
{
	Interval width;
	char zone[TZ_STRLEN_MAX + 1];
	Bucketing bucketing;
} BucketCall;

static Datum
call_bucket_start(FunctionCallInfo fcinfo, Oid type)
{
	const Interval *width = PG_GETARG_INTERVAL_P(1);
	BucketCall *call = fcinfo->flinfo->fn_extra;
	char zone[TZ_STRLEN_MAX + 1];

	text_to_cstring_buffer(PG_GETARG_TEXT_PP(2), zone, sizeof(zone));
	if (call == NULL || memcmp(&call->width, width, sizeof(Interval)) != 0 ||
		strcmp(call->zone, zone) != 0)
	{
		Bucketing bucketing = bucketing_create(type, width, zone);

		if (call == NULL)
			call = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(BucketCall));
		call->width = *width;
		call->bucketing = bucketing;
		strlcpy(call->zone, zone, sizeof(call->zone));
		fcinfo->flinfo->fn_extra = call;
	}
	return bucket_start(&call->bucketing, PG_GETARG_DATUM(0));
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_timestamptz);
Datum
hc_rollup_bucket_timestamptz(PG_FUNCTION_ARGS)
{
	return call_bucket_start(fcinfo, TIMESTAMPTZOID);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_timestamp);
Datum
hc_rollup_bucket_timestamp(PG_FUNCTION_ARGS)
{
	return call_bucket_start(fcinfo, TIMESTAMPOID);
}

PG_FUNCTION_INFO_V1(hc_rollup_bucket_date);
Datum
hc_rollup_bucket_date(PG_FUNCTION_ARGS)
{
	return call_bucket_start(fcinfo, DATEOID);
}
