/*
 * widths.c
 *		The widths in which a rollup can be read: those of its tiers, and their multiples.
 *
 * A chart asks for whatever width suits its pixels, such as 20 minutes.  If each such bucket is
 * made of whole buckets of a tier, it can be added up from that tier's entries.  It is then called
 * wide.  Wide buckets are cut by the same rule, clock and origin as the tiers, so they nest across
 * clock changes just as tiers do.
 *
 * A wide bucket is kept only if all of its parts are.  Say that minutes are kept from 10:07 on. The
 * 20 minutes from 10:00 would be short of seven, and a chart would show a dip that never happened.
 * So that width is kept from 10:20 on.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/timestamp.h"

#include "rollup/time/bucket_settings.h"
#include "rollup/time/tiers_cover.h"
#include "rollup/time/widths.h"

/*
 * When a range begins just after a tier's first kept bucket, a multiple may reach back too far
 * while a larger one does not.  This many are tried, which takes well under a millisecond.
 */
#define MAX_MULTIPLES_TRIED 1000

#define USECS_PER_MONTH ((double) DAYS_PER_MONTH * USECS_PER_DAY)

/* As intervals are compared: a day is 24 hours, and a month 30 days. */
static double
length_of(const Interval *width)
{
	return width->month * USECS_PER_MONTH + (double) width->day * USECS_PER_DAY +
		   (double) width->time;
}

/* Subtracting two times gives '1 day 12:00', which must be read as 36 hours. */
Bucketing
widths_bucketing(const Tiers *tiers, const Interval *width)
{
	Interval unmixed = *width;

	if (width->month == 0 && width->day > 0 && width->time > 0 &&
		length_of(width) < (double) PG_INT64_MAX / 2)
		unmixed = (Interval){.time = width->time + width->day * USECS_PER_DAY};
	return bucketing_with_width(&tiers->tier[0].bucketing, &unmixed);
}

static bool
is_before(const Width *width, Datum a, Datum b)
{
	return bucket_seconds(&width->bucketing, a) < bucket_seconds(&width->bucketing, b);
}

bool
width_is_kept(const Width *width, Datum time)
{
	return !is_before(width, time, width->kept_since);
}

static Width
width_from_tier(const Bucketing *bucketing, int tier, bool is_wide, Datum tier_kept_since)
{
	Width width = {*bucketing, tier, is_wide, tier_kept_since};

	if (is_before(&width, bucket_start(bucketing, tier_kept_since), tier_kept_since))
		width.kept_since = bucket_end(bucketing, tier_kept_since);
	return width;
}

/*
 * The widest tier that will do has the fewest entries to add up, so it is taken unless it has
 * expired at "since" and a finer one goes further back.  The tier is -1 if none will do.
 *
 * A tier's own width need never be added up: the store holds its entries for as long as any finer
 * tier is kept, whatever its own retention.  See Floors in rows/entry.h.
 */
static Width
choose(const Tiers *tiers, const Datum *kept_since, const Interval *width, TimestampTz since)
{
	const Bucketing bucketing = widths_bucketing(tiers, width);
	const int same = tiers_find(tiers, width);
	Width best = {.tier = -1};

	for (int tier = same >= 0 ? same : tiers->count - 1; tier >= 0; tier--)
	{
		if (tier != same && !bucketing_nests(&tiers->tier[tier].bucketing, &bucketing))
			continue;

		const Width candidate =
			width_from_tier(&bucketing, same >= 0 ? same : tier, same < 0, kept_since[tier]);

		if (best.tier < 0 || is_before(&best, candidate.kept_since, best.kept_since))
			best = candidate;
		if (width_is_kept(&best, bucket_time(&bucketing, since)))
			break;
	}
	return best;
}

Width
widths_choose(const Tiers *tiers, const Datum *kept_since, const Interval *width, TimestampTz since,
			  const char *rollup_name)
{
	const Width chosen = choose(tiers, kept_since, width, since);

	if (chosen.tier >= 0)
		return chosen;

	StringInfoData widths;

	initStringInfo(&widths);
	for (int tier = 0; tier < tiers->count; tier++)
		appendStringInfo(&widths, "%s\"%s\"", tier > 0 ? ", " : "",
						 tiers_format_width(&tiers->tier[tier].width));
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("rollup \"%s\" has no tier of which width \"%s\" is a multiple",
						   rollup_name, tiers_format_width(width)),
					errdetail("Its widths are %s.", widths.data),
					errhint("hc_rollup_width gives the next width that it can be read in.")));
}

Cover
width_cover(const Width *width, TimestampTz since, TimestampTz until)
{
	const Tiers alone = {.count = 1, .tier = {{.bucketing = width->bucketing}}};
	Cover cover = tiers_cover(&alone, &width->kept_since, since, until);

	cover.span[0].tier = width->tier;
	return cover;
}

/* Whole days are written as days, which is how people write them. */
static Interval
multiple_of(const Bucketing *unit, int64 factor)
{
	const int64 seconds = unit->seconds * factor;

	if (unit->months != 0)
		return (Interval){.month = (int32) (unit->months * factor)};
	if (seconds % SECS_PER_DAY == 0)
		return (Interval){.day = (int32) (seconds / SECS_PER_DAY)};
	return (Interval){.time = seconds * USECS_PER_SEC};
}

typedef struct Search
{
	const Tiers *tiers;
	const Datum *kept_since;
	TimestampTz since;
	const Interval *at_least;
	bool is_found;
	Interval best;
} Search;

static bool
is_in_months(const Interval *width)
{
	return width->month > 0 && width->day == 0 && width->time == 0;
}

/* The fewest months that are never shorter than a length in microseconds. */
static int64
months_covering(int64 length)
{
	/* The fewest days that 0 to 12 months in a row can have, which is around February. */
	static const int days[] = {0, 28, 59, 89, 120, 150, 181, 212, 242, 273, 303, 334, 365};
	const int64 year = days[MONTHS_PER_YEAR] * USECS_PER_DAY;
	int months = 0;

	while (days[months] * USECS_PER_DAY < length % year)
		months++;
	return length / year * MONTHS_PER_YEAR + months;
}

static int64
least_factor(const Bucketing *unit, const Interval *at_least)
{
	const int64 length = (int64) length_of(at_least);
	const int64 step = unit->months != 0 ? unit->months : unit->seconds * USECS_PER_SEC;
	const int64 wanted = unit->months == 0		  ? length
						 : is_in_months(at_least) ? at_least->month
												  : months_covering(length);

	return Max((wanted + step - 1) / step, 1);
}

/* Unless months were asked for, they count as long ones, so that 365 days are less than a year. */
static double
rank_of(const Search *search, const Interval *width)
{
	return length_of(width) +
		   (is_in_months(search->at_least) ? 0 : (double) width->month * USECS_PER_DAY);
}

/* Of two widths that compare equal, such as 30 days and a month, the earlier tried is kept. */
static void
try_multiples(Search *search, const Bucketing *unit)
{
	const int64 least = least_factor(unit, search->at_least);

	for (int64 factor = least; factor < least + MAX_MULTIPLES_TRIED; factor++)
	{
		const Interval candidate = multiple_of(unit, factor);

		if (!bucket_width_fits(&candidate) ||
			(search->is_found && rank_of(search, &candidate) >= rank_of(search, &search->best)))
			return;

		const Width width = choose(search->tiers, search->kept_since, &candidate, search->since);

		if (width.tier >= 0 && width_is_kept(&width, bucket_time(unit, search->since)))
		{
			search->best = candidate;
			search->is_found = true;
			return;
		}
	}
}

Interval
widths_narrowest(const Tiers *tiers, const Datum *kept_since, TimestampTz since,
				 const Interval *at_least)
{
	static const Interval one_month = {.month = 1};
	const Bucketing *finest = &tiers->tier[0].bucketing;
	const int64 first = bucket_seconds(finest, bucket_time(finest, since));
	Search search = {
		.tiers = tiers, .kept_since = kept_since, .since = since, .at_least = at_least};
	int oldest = 0;

	if (length_of(at_least) < 0 || !bucket_width_fits(at_least))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"at_least\" must be between 0 and %d years", MAX_WIDTH_YEARS)));

	/* Whoever asks for months means the calendar's, which a tier of days can give too. */
	if (is_in_months(at_least))
	{
		const Bucketing months = widths_bucketing(tiers, &one_month);

		if (bucketing_nests(finest, &months))
			try_multiples(&search, &months);
	}
	for (int tier = tiers->count - 1; tier >= 0; tier--)
	{
		if (bucket_seconds(finest, kept_since[tier]) <= first)
			try_multiples(&search, &tiers->tier[tier].bucketing);
	}
	if (search.is_found)
		return search.best;

	for (int tier = 1; tier < tiers->count; tier++)
	{
		if (bucket_seconds(finest, kept_since[tier]) < bucket_seconds(finest, kept_since[oldest]))
			oldest = tier;
	}
	return multiple_of(&tiers->tier[oldest].bucketing,
					   least_factor(&tiers->tier[oldest].bucketing, at_least));
}
