/*
 * prefixes.c
 *		hc_heavy_prefixes, hc_top_prefixes and hc_prefix_changes.
 */
#include "postgres.h"

#include "core/prefix/prefix_ranking.h"
#include "pg/datum/result.h"
#include "pg/functions/arguments.h"
#include "pg/keys/item.h"

/* A NULL is a stream without rows. */
static const PrefixIndex *
index_argument(FunctionCallInfo fcinfo, int argument)
{
	const Settings settings = default_settings();
	Summary *const summary = palloc(sizeof(Summary));

	*summary = PG_ARGISNULL(argument) ? summary_empty(&settings)
									  : value_decode(PG_GETARG_DATUM(argument), EXTENT_WHOLE);
	if (summary->shape.measure != MEASURE_PREFIX && !shape_is_empty(&summary->shape))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("a %s sketch knows nothing of prefixes",
							   measure_name(summary->shape.measure)),
						errhint("Build the sketch with hc_prefix_agg or hc_path_agg.")));
	return prefix_index_create(summary, current_arena());
}

/* Returns a row whose first column is yet to be filled with the prefix. */
static void
return_prefix(FunctionCallInfo fcinfo, const PrefixIndex *index, const ListedPrefix *item,
			  Datum *columns)
{
	uint8 *const room = palloc(Max(prefix_size(&item->prefix), ADDRESS_ROOM));
	const Key key = prefix_to_key(index->kind, &item->prefix, room);

	host_poll();
	columns[0] = item_format(index->summary->shape.kind, &key);
	result_row(fcinfo, columns);
	pfree(DatumGetPointer(columns[0]));
	pfree(room);
}

/* "verb" is what the prefix would do to reach the threshold. */
static void
warn_if_reachable(uint64 threshold, uint64 unlisted_max, const char *verb)
{
	if (unlisted_max > 0 && threshold <= unlisted_max && result_should_warn())
		ereport(WARNING,
				(errmsg("prefixes may be missing: one that is not stored can %s as much as %llu, "
						"which reaches the threshold of %llu",
						verb, (unsigned long long) unlisted_max, (unsigned long long) threshold),
				 errhint("Use a threshold above %llu, or build the sketch with a larger capacity.",
						 (unsigned long long) unlisted_max)));
}

PG_FUNCTION_INFO_V1(hc_heavy_prefixes);
Datum
hc_heavy_prefixes(PG_FUNCTION_ARGS)
{
	result_begin(fcinfo);
	if (PG_ARGISNULL(0))
		PG_RETURN_VOID();

	const PrefixIndex *const index = index_argument(fcinfo, 0);
	const uint64 threshold =
		threshold_arguments(fcinfo, "hc_heavy_prefixes", index->summary->total);
	const PrefixRanking ranking = rank_heavy_prefixes(index, threshold, current_arena());

	warn_if_reachable(threshold, prefix_index_unlisted_max(index, PREFIX_MAX_DEPTH), "have");
	for (uint32 i = 0; i < ranking.size; i++)
	{
		const ListedPrefix *const item = &ranking.items[i];

		return_prefix(fcinfo, index, item,
					  (Datum[]){0, Int32GetDatum((int32) item->depth),
								count_datum(item->count.estimate), Int64GetDatum(item->own),
								count_datum(item->count.lower), count_datum(item->count.upper)});
	}
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(hc_top_prefixes);
Datum
hc_top_prefixes(PG_FUNCTION_ARGS)
{
	const int64 depth = PG_GETARG_INT64(1);
	const uint64 k = count_argument(fcinfo, 2, "k");

	if (depth < 0 || depth > PREFIX_MAX_DEPTH)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("depth must be from 0 to %d, not %lld", PREFIX_MAX_DEPTH,
							   (long long) depth)));

	const PrefixIndex *const index = index_argument(fcinfo, 0);
	const PrefixRanking ranking = rank_prefixes_at(index, (uint32) depth, current_arena());
	const uint64 unlisted_max = prefix_index_unlisted_max(index, (uint32) depth);

	if (k > 0 && unlisted_max > (k <= ranking.size ? ranking.items[k - 1].count.estimate : 0) &&
		result_should_warn())
		ereport(WARNING,
				(errmsg("prefixes may be missing: one that is not stored can have as much as %llu",
						(unsigned long long) unlisted_max),
				 errhint("Ask for fewer or shorter prefixes, or build the sketch with a larger "
						 "capacity.")));

	result_begin(fcinfo);
	for (uint32 i = 0; i < Min(k, ranking.size); i++)
	{
		const Count count = ranking.items[i].count;

		return_prefix(fcinfo, index, &ranking.items[i],
					  (Datum[]){0, count_datum(count.estimate), count_datum(count.lower),
								count_datum(count.upper)});
	}
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(hc_prefix_changes);
Datum
hc_prefix_changes(PG_FUNCTION_ARGS)
{
	const PrefixIndex *const old = index_argument(fcinfo, 0);
	const PrefixIndex *const new = index_argument(fcinfo, 1);
	const uint64 unlisted_max = max_u64(prefix_index_unlisted_max(old, PREFIX_MAX_DEPTH),
										prefix_index_unlisted_max(new, PREFIX_MAX_DEPTH));
	const uint64 threshold =
		PG_ARGISNULL(2) ? unlisted_max + 1 : count_argument(fcinfo, 2, "min_change");
	const PrefixRanking ranking = rank_prefix_changes(old, new, threshold, current_arena());

	warn_if_reachable(threshold, unlisted_max, "change by");
	result_begin(fcinfo);
	for (uint32 i = 0; i < ranking.size; i++)
	{
		const Count before = ranking.items[i].before;
		const Count after = ranking.items[i].count;

		return_prefix(fcinfo, shape_is_empty(&new->summary->shape) ? old : new, &ranking.items[i],
					  (Datum[]){0, count_datum(before.estimate), count_datum(after.estimate),
								Int64GetDatum((int64) after.estimate - (int64) before.estimate),
								Int64GetDatum((int64) after.lower - (int64) before.upper),
								Int64GetDatum((int64) after.upper - (int64) before.lower)});
	}
	PG_RETURN_VOID();
}
