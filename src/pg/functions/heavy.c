/*
 * heavy.c
 *		hc_topk, hc_top_items, hc_heavy_hitters and hc_heavy_changes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "core/ask/ranking.h"
#include "pg/functions/arguments.h"
#include "pg/keys/item.h"
#include "pg/datum/result.h"

static void
return_names(FunctionCallInfo fcinfo, const Summary *summary, Ranking ranking)
{
	for (uint32 i = 0; i < ranking.size; i++)
	{
		const NamedKey *const name = ranking.names[i];
		Datum columns[] = {item_format(summary->shape.kind, &name->key),
						   count_datum(name->count.estimate), count_datum(name->count.lower),
						   count_datum(name->count.upper)};

		result_row(fcinfo, columns);
		pfree(DatumGetPointer(columns[0]));
	}
}

static Ranking
top_names(FunctionCallInfo fcinfo, Summary *summary)
{
	const uint64 k = count_argument(fcinfo, 1, "k");

	*summary = value_counts(PG_GETARG_DATUM(0), EXTENT_NAMES);
	warn_if_few_names(fcinfo, summary, k);
	return rank_top(summary, k, current_arena());
}

PG_FUNCTION_INFO_V1(hc_topk);
Datum
hc_topk(PG_FUNCTION_ARGS)
{
	Summary summary;
	const Ranking ranking = top_names(fcinfo, &summary);

	result_begin(fcinfo);
	return_names(fcinfo, &summary, ranking);
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(hc_top_items);
Datum
hc_top_items(PG_FUNCTION_ARGS)
{
	Summary summary;
	const Ranking ranking = top_names(fcinfo, &summary);
	Datum *const items = palloc(ranking.size * sizeof(Datum));

	for (uint32 i = 0; i < ranking.size; i++)
		items[i] = item_format(summary.shape.kind, &ranking.names[i]->key);
	PG_RETURN_ARRAYTYPE_P(
		construct_array(items, (int) ranking.size, TEXTOID, -1, false, TYPALIGN_INT));
}

/* "verb" is what the key would do to reach the threshold. */
static void
warn_if_reachable(uint64 threshold, uint64 unlisted_max, const char *verb)
{
	if (unlisted_max > 0 && threshold <= unlisted_max && result_should_warn())
		ereport(WARNING,
				(errmsg("keys may be missing: one that is not named can %s as much as %llu, which "
						"reaches the threshold of %llu",
						verb, (unsigned long long) unlisted_max, (unsigned long long) threshold),
				 errhint("Use a threshold above %llu, or build the sketch with a larger capacity.",
						 (unsigned long long) unlisted_max)));
}

static Judgement
judgement_argument(FunctionCallInfo fcinfo, int argument)
{
	const char *const mode =
		PG_ARGISNULL(argument) ? "likely" : text_to_cstring(PG_GETARG_TEXT_PP(argument));

	if (strcmp(mode, "likely") == 0)
		return JUDGE_LIKELY;
	if (strcmp(mode, "certain") == 0)
		return JUDGE_CERTAIN;
	if (strcmp(mode, "possible") == 0)
		return JUDGE_POSSIBLE;
	ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("unknown mode \"%s\"", mode),
					errhint("The modes are 'likely', 'certain' and 'possible'.")));
}

PG_FUNCTION_INFO_V1(hc_heavy_hitters);
Datum
hc_heavy_hitters(PG_FUNCTION_ARGS)
{
	result_begin(fcinfo);
	if (PG_ARGISNULL(0))
		PG_RETURN_VOID();

	const Judgement judgement = judgement_argument(fcinfo, 3);
	const Summary summary = value_counts(PG_GETARG_DATUM(0), EXTENT_NAMES);
	const uint64 threshold = threshold_arguments(fcinfo, "hc_heavy_hitters", summary.total);

	warn_if_reachable(threshold, summary_unlisted_max(&summary), "have");
	return_names(fcinfo, &summary, rank_heavy(&summary, threshold, judgement, current_arena()));
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(hc_heavy_changes);
Datum
hc_heavy_changes(PG_FUNCTION_ARGS)
{
	const Period old = period_argument(fcinfo, 0, EXTENT_WHOLE);
	const Period new = period_argument(fcinfo, 1, EXTENT_WHOLE);
	const uint64 unlisted_max = unlisted_change_max(&old.counts, &new.counts);
	const uint64 threshold =
		PG_ARGISNULL(2) ? unlisted_max + 1 : count_argument(fcinfo, 2, "min_change");
	const Changes changes = rank_changes(&old.counts, &new.counts, threshold, current_arena());
	const char *const kind = periods_kind(&old, &new);

	warn_if_reachable(threshold, unlisted_max, "change by");
	result_begin(fcinfo);
	for (uint32 i = 0; i < changes.size; i++)
	{
		const Change *const change = &changes.items[i];
		Datum columns[] = {item_format(kind, &change->key),	  count_datum(change->old_estimate),
						   count_datum(change->new_estimate), Int64GetDatum(change->change),
						   Int64GetDatum(change->lower),	  Int64GetDatum(change->upper)};

		result_row(fcinfo, columns);
		pfree(DatumGetPointer(columns[0]));
	}
	PG_RETURN_VOID();
}
