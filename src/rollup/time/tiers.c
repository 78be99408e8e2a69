/*
 * tiers.c
 *		Reading and checking the "tiers" of a rollup: a JSON object from widths to retentions.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "rollup/time/tiers.h"
#include "rollup/time/bucket_settings.h"

#define TIERS_HINT                                                                                 \
	"Map each width to its retention, as in '{\"1 day\": \"2 years\", \"1 month\": null}'."

static Interval *
parse_interval(const char *text)
{
	return DatumGetIntervalP(DirectFunctionCall3(interval_in, CStringGetDatum(text),
												 ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));
}

char *
tiers_format_width(const Interval *width)
{
	return DatumGetCString(DirectFunctionCall1(interval_out, IntervalPGetDatum(width)));
}

static char *
json_string(const JsonbValue *value)
{
	return pnstrdup(value->val.string.val, value->val.string.len);
}

static void
report_tier(void *width)
{
	errcontext("tier \"%s\" of the rollup", (const char *) width);
}

static Tier
parse_tier(const Tier *finest, char *width, const JsonbValue *retention)
{
	ErrorContextCallback context = {error_context_stack, report_tier, width};

	error_context_stack = &context;

	Tier tier = {.width = *parse_interval(width)};

	tier.bucketing = bucketing_with_width(&finest->bucketing, &tier.width);
	if (retention->type == jbvString)
	{
		tier.retention = parse_interval(json_string(retention));
		bucket_check_age(tier.retention, "retention");
	}
	else if (retention->type != jbvNull)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("the retention of tier \"%s\" must be a string or null", width),
						errhint(TIERS_HINT)));
	error_context_stack = context.previous;
	return tier;
}

/* Only to sort by: widths that are nearly equal cannot both be tiers. */
static int64
rough_seconds(const Tier *tier)
{
	return (int64) tier->bucketing.months * DAYS_PER_MONTH * SECS_PER_DAY + tier->bucketing.seconds;
}

/* A jsonb object keeps its keys in an order of its own. */
static void
insert_by_width(Tiers *tiers, const Tier *tier)
{
	int place = tiers->count++;

	for (; place > 1 && rough_seconds(&tiers->tier[place - 1]) > rough_seconds(tier); place--)
		tiers->tier[place] = tiers->tier[place - 1];
	tiers->tier[place] = *tier;
}

static void
check_nesting(const Tier *fine, const Tier *coarse)
{
	if (bucketing_nests(&fine->bucketing, &coarse->bucketing))
		return;
	if (rough_seconds(coarse) <= rough_seconds(fine))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("tier \"%s\" is not wider than \"%s\"", tiers_format_width(&coarse->width),
						tiers_format_width(&fine->width)),
				 errhint("Give the finest width as \"bucket\", and each wider one once in "
						 "\"tiers\".")));
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("tier \"%s\" is not made of whole buckets of \"%s\"",
						   tiers_format_width(&coarse->width), tiers_format_width(&fine->width)),
					errhint("Each width must be a multiple of the one before.  Months can follow "
							"a day or a width that divides one, but not weeks.")));
}

Tiers
tiers_parse(const Tier *finest, Jsonb *coarser)
{
	Tiers tiers = {.count = 1, .tier = {*finest}};

	if (coarser == NULL)
		return tiers;
	if (!JB_ROOT_IS_OBJECT(coarser))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("\"tiers\" must be a JSON object"), errhint(TIERS_HINT)));
	if (JB_ROOT_COUNT(coarser) >= ROLLUP_MAX_TIERS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("a rollup can have at most %d tiers besides its \"bucket\"",
							   ROLLUP_MAX_TIERS - 1)));

	JsonbIterator *iterator = JsonbIteratorInit(&coarser->root);
	JsonbValue width;
	JsonbValue retention;

	(void) JsonbIteratorNext(&iterator, &width, true); /* the opening brace */
	while (JsonbIteratorNext(&iterator, &width, true) == WJB_KEY)
	{
		(void) JsonbIteratorNext(&iterator, &retention, true);

		Tier tier = parse_tier(finest, json_string(&width), &retention);

		insert_by_width(&tiers, &tier);
	}
	for (int t = 1; t < tiers.count; t++)
		check_nesting(&tiers.tier[t - 1], &tiers.tier[t]);
	return tiers;
}

int
tiers_find(const Tiers *tiers, const Interval *width)
{
	int64 seconds = (int64) width->day * SECS_PER_DAY + width->time / USECS_PER_SEC;

	for (int t = 0; t < tiers->count; t++)
	{
		const Bucketing *bucketing = &tiers->tier[t].bucketing;

		if (bucketing->months == width->month && bucketing->seconds == seconds &&
			width->time % USECS_PER_SEC == 0)
			return t;
	}
	return -1;
}

Datum
tier_horizon(const Tier *tier)
{
	if (tier->retention == NULL)
		return bucket_time(&tier->bucketing, DT_NOBEGIN);
	return bucket_at_age(&tier->bucketing, tier->retention);
}
