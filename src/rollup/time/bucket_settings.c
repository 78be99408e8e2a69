/*
 * bucket_settings.c
 *		Checking the widths, zones and ages that users give.
 */
#include "postgres.h"

#include <ctype.h>

#include "catalog/pg_type.h"

#include "rollup/time/bucket.h"
#include "rollup/time/bucket_settings.h"

/* The default origins: January 2000 for months, and its first Monday, the 3rd, for the rest. */
#define FIRST_MONTH (2000 * MONTHS_PER_YEAR)
#define FIRST_MONDAY ((int64) 2 * SECS_PER_DAY)

/* Beyond any use, and small enough that no sum of a time and such an age overflows. */
#define MAX_AGE_YEARS 5000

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

bool
bucket_width_fits(const Interval *width)
{
	return width->month <= MAX_WIDTH_YEARS * MONTHS_PER_YEAR &&
		   (int64) width->day * SECS_PER_DAY + width->time / USECS_PER_SEC <=
			   (int64) MAX_WIDTH_YEARS * SECS_PER_YEAR;
}

Bucketing
bucketing_with_width(const Bucketing *like, const Interval *width)
{
	Bucketing bucketing = {
		.type = like->type,
		.months = width->month,
		.seconds = (int64) width->day * SECS_PER_DAY + width->time / USECS_PER_SEC,
		.zone = like->zone,
		.first_month = FIRST_MONTH,
		.shift = width->month == 0 ? FIRST_MONDAY : 0,
	};
	int units = (width->month != 0) + (width->day != 0) + (width->time != 0);

	if (units == 0 || width->month < 0 || width->day < 0 || width->time < 0)
		refuse_width("The width must be positive.");
	if (!bucket_width_fits(width))
		refuse_width("The width must be at most " CppAsString2(MAX_WIDTH_YEARS) " years.");
	if (units > 1)
		refuse_width("The width must be in months, in days or in clock time, not in a mix.");
	if (width->time % USECS_PER_SEC != 0)
		refuse_width("The width must be a whole number of seconds.");
	if (bucketing.type == DATEOID && bucketing.seconds % SECS_PER_DAY != 0)
		refuse_width("The buckets of a date column must be whole days.");
	if (like->has_origin)
		bucketing_set_origin(&bucketing, like->origin);
	return bucketing;
}

Bucketing
bucketing_create(Oid type, const Interval *width, const char *zone)
{
	Bucketing like = {.type = type, .zone = pg_tzset(zone)};
	Bucketing bucketing = bucketing_with_width(&like, width);

	if (bucketing.zone == NULL || !pg_tz_acceptable(bucketing.zone))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("time zone \"%s\" not recognized", zone),
						errhint("Use a name from pg_timezone_names.")));
	return bucketing;
}

/*
 * The zone plays no part.  Buckets start where the clock shows or jumps over certain readings, so
 * if the coarse readings are among the fine ones, the same is true of the instants, whatever the
 * clock does.  Months differ in length, but all start at the same time of day.
 */
bool
bucketing_nests(const Bucketing *fine, const Bucketing *coarse)
{
	if (fine->months != 0)
		return coarse->months > fine->months && coarse->months % fine->months == 0;
	if (coarse->months != 0)
		return SECS_PER_DAY % fine->seconds == 0;
	return coarse->seconds > fine->seconds && coarse->seconds % fine->seconds == 0;
}

/* Whether a zone is a number alone, or after "UTC" or "GMT", as people write offsets from UTC. */
static bool
is_bare_offset(const char *zone)
{
	if (pg_strncasecmp(zone, "UTC", 3) == 0 || pg_strncasecmp(zone, "GMT", 3) == 0)
		zone += 3;
	if (*zone == '+' || *zone == '-')
		zone++;
	return isdigit((unsigned char) *zone) && zone[strspn(zone, "0123456789:")] == '\0';
}

static char *
format_offset(int64 seconds)
{
	int length = (int) (seconds < 0 ? -seconds : seconds);
	char *text = psprintf("%c%02d:%02d", seconds < 0 ? '-' : '+', length / SECS_PER_HOUR,
						  length % SECS_PER_HOUR / SECS_PER_MINUTE);

	if (length % SECS_PER_MINUTE == 0)
		return text;
	return psprintf("%s:%02d", text, length % SECS_PER_MINUTE);
}

/* The meaning cannot be corrected: it is AT TIME ZONE's, and stored rollups are cut by it. */
void
bucketing_warn_of_sign(const Bucketing *bucketing, const char *zone)
{
	long east = 0;

	if (!is_bare_offset(zone) || !pg_get_timezone_offset(bucketing->zone, &east) || east == 0)
		return;

	const char *taken = format_offset(east);
	const char *meant = format_offset(-east);

	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg("time zone \"%s\" means UTC%s, the opposite of UTC%s", zone, taken, meant),
			 errdetail("As in AT TIME ZONE, a bare offset has the POSIX sign, which is positive "
					   "west of Greenwich."),
			 errhint("Write a name from pg_timezone_names, such as 'Asia/Kolkata', or '<%s>%s' "
					 "for UTC%s.",
					 meant, taken, meant)));
}
