/*
 * shares.c
 *		hc_shares and hc_trending.
 */
#include "postgres.h"

#include <math.h>

#include "core/ask/shares.h"
#include "core/ask/trends.h"
#include "pg/functions/arguments.h"
#include "pg/keys/item.h"
#include "pg/datum/result.h"

/* "share" is NULL for the row of all other keys. */
static void
return_share(FunctionCallInfo fcinfo, const Period *period, const Share *share, Count count)
{
	const bool is_others = share == NULL;
	Datum columns[] = {is_others ? (Datum) 0 : item_format(period->counts.shape.kind, &share->key),
					   count_datum(count.estimate),
					   Float8GetDatum(share_of_total(count.estimate, period->total.estimate)),
					   count_datum(count.lower),
					   count_datum(count.upper),
					   BoolGetDatum(!is_others && share->is_certain)};
	bool nulls[] = {is_others, false, false, false, false, is_others};

	result_row_with_nulls(fcinfo, columns, nulls);
	if (!is_others)
		pfree(DatumGetPointer(columns[0]));
}

PG_FUNCTION_INFO_V1(hc_shares);
Datum
hc_shares(PG_FUNCTION_ARGS)
{
	const uint64 k = count_argument(fcinfo, 1, "k");
	const Period period = period_argument(fcinfo, 0, EXTENT_NAMES);
	const Shares shares = rank_shares(&period.counts, period.total, k, current_arena());

	warn_if_few_names(fcinfo, &period.counts, k);
	result_begin(fcinfo);
	for (uint32 i = 0; i < shares.size; i++)
		return_share(fcinfo, &period, &shares.items[i], shares.items[i].count);
	if (shares.has_others)
		return_share(fcinfo, &period, NULL, shares.others);
	PG_RETURN_VOID();
}

/* A key that neither side names belongs in the list if it moved more than the last one there. */
static void
warn_if_trends_missing(const Trends *trends, uint64 k)
{
	if (k == 0)
		return;

	const double last = trends->size < k ? 0 : fabs(trends->items[k - 1].change);

	if (trends->unlisted_max > last && result_should_warn())
		ereport(WARNING,
				(errmsg("keys may be missing: the share of one that is not named can change by as "
						"much as %.3g",
						trends->unlisted_max),
				 errhint("Ask for fewer, or build the sketches with a larger capacity.")));
}

PG_FUNCTION_INFO_V1(hc_trending);
Datum
hc_trending(PG_FUNCTION_ARGS)
{
	result_begin(fcinfo);
	if (PG_ARGISNULL(2))
		PG_RETURN_VOID();

	const uint64 k = count_argument(fcinfo, 2, "k");
	const Period old = period_argument(fcinfo, 0, EXTENT_WHOLE);
	const Period new = period_argument(fcinfo, 1, EXTENT_WHOLE);
	const Trends trends =
		rank_trends(&old.counts, old.total, &new.counts, new.total, k, current_arena());

	warn_if_trends_missing(&trends, k);
	for (uint32 i = 0; i < trends.size; i++)
	{
		const Trend *const trend = &trends.items[i];
		Datum columns[] = {item_format(periods_kind(&old, &new), &trend->key),
						   Float8GetDatum(trend->old_share),
						   Float8GetDatum(trend->new_share),
						   Float8GetDatum(trend->change),
						   Float8GetDatum(trend->lower),
						   Float8GetDatum(trend->upper)};

		result_row(fcinfo, columns);
		pfree(DatumGetPointer(columns[0]));
	}
	PG_RETURN_VOID();
}
