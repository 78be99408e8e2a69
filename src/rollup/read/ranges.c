/*
 * ranges.c
 *		The buckets that answer for the arguments of a rollup's function.
 *
 * Many places in one query ask for the same range, some of them for every row.  The reader keeps
 * the last few, so that each is worked out, and warned of, only once.
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "rollup/read/access.h"
#include "rollup/read/ranges.h"
#include "rollup/time/tiers_cover.h"
#include "rollup/time/widths.h"

/* More calls of one rollup's function than a query commonly has. */
#define RANGES_KEPT 16

struct Ranges
{
	int64 made;
	Range kept[RANGES_KEPT];
};

/* A range that is open at its start asks for whatever there is, and so misses nothing. */
static void
warn_if_expired(const Rollup *rollup, const Range *range, const Width *width)
{
	Oid output;
	bool is_varlena;

	if (range->since == DT_NOBEGIN || range->since == range->until ||
		width_is_kept(width, bucket_time(&width->bucketing, range->since)))
		return;
	getTypeOutputInfo(rollup->time.type, &output, &is_varlena);
	ereport(WARNING, (errcode(ERRCODE_WARNING),
					  errmsg("width \"%s\" of rollup \"%s\" has expired at the start of the range",
							 tiers_format_width(&range->width), rollup->name),
					  errdetail("The result has no buckets before %s.",
								OidOutputFunctionCall(output, width->kept_since)),
					  errhint("hc_rollup_width gives a width that is kept for the whole range.")));
}

static void
choose_runs(const EntryReader *reader, Range *range)
{
	const Rollup *rollup = reader->rollup;
	Datum kept_since[ROLLUP_MAX_TIERS];
	Width width;
	Cover cover;

	for (int tier = 0; tier < rollup->tiers.count; tier++)
		kept_since[tier] = entry_time(rollup, reader->kept_since[tier]);
	if (range->has_width)
	{
		width =
			widths_choose(&rollup->tiers, kept_since, &range->width, range->since, rollup->name);
		cover = width_cover(&width, range->since, range->until);
		range->is_wide = width.is_wide;
		warn_if_expired(rollup, range, &width);
	}
	else
		cover = tiers_cover(&rollup->tiers, kept_since, range->since, range->until);

	for (range->count = 0; range->count < cover.count; range->count++)
	{
		const TierSpan *span = &cover.span[range->count];
		const Bucketing *bucketing =
			range->has_width ? &width.bucketing : rollup_bucketing(rollup, span->tier);

		range->runs[range->count] =
			(Run){span->tier, entry_seconds(rollup, span->first),
				  entry_seconds(rollup, bucket_last(bucketing, span->last))};
	}
}

const Range *
ranges_find(EntryReader *reader, const NullableDatum *arguments)
{
	const TimestampTz since =
		arguments[0].isnull ? DT_NOBEGIN : DatumGetTimestampTz(arguments[0].value);
	const TimestampTz until =
		arguments[1].isnull ? DT_NOEND : DatumGetTimestampTz(arguments[1].value);
	const Interval *width = arguments[2].isnull ? NULL : DatumGetIntervalP(arguments[2].value);

	access_check_reader(reader);
	if (reader->ranges == NULL)
		reader->ranges = MemoryContextAllocZero(reader->memory, sizeof(Ranges));

	Ranges *ranges = reader->ranges;

	for (int i = 0; i < Min(ranges->made, RANGES_KEPT); i++)
	{
		const Range *range = &ranges->kept[i];

		if (range->since == since && range->until == until && range->has_width == (width != NULL) &&
			(width == NULL || memcmp(&range->width, width, sizeof(Interval)) == 0))
			return range;
	}

	Range range = {.since = since,
				   .until = until,
				   .has_width = width != NULL,
				   .width = width != NULL ? *width : (Interval){0}};
	Range *slot = &ranges->kept[ranges->made % RANGES_KEPT];

	choose_runs(reader, &range);
	*slot = range;
	ranges->made++;
	return slot;
}

bool
range_includes(const Range *range, int tier, int64 start)
{
	for (const Run *run = range->runs; run < range->runs + range->count; run++)
	{
		if (run->tier == tier && run->first <= start && start <= run->last)
			return true;
	}
	return false;
}
