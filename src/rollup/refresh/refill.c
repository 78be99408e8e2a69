/*
 * refill.c
 *		Bringing the store into line with a changed definition, without losing its history.
 */
#include "postgres.h"

#include "utils/snapmgr.h"

#include "rollup/refresh/refill.h"
#include "rollup/time/bucket_settings.h"
#include "rollup/rows/builder.h"
#include "rollup/merge/refresh_context.h"
#include "rollup/sources/source.h"
#include "rollup/merge/upkeep.h"

void
refill_measures(const Rollup *rollup, const bool *is_new)
{
	RefreshContext *refresh = source_begin_refresh(rollup, GetLatestSnapshot());

	source_kind_of(rollup)->refill(refresh, is_new);
	source_end_refresh(refresh);
}

static bool
resize_segment(TupleTableSlot *row, void *context)
{
	RefreshContext *refresh = context;
	const EntryTable *store = refresh->store;
	Segment *segment = segment_of_row(store, row, true);

	if (segment->measured.stage == STAGE_WORKING)
		return true;

	Builder *builder = builder_create(refresh->layout, true, NULL);

	builder_add_segment(builder, &(Measured){segment->measured.values, STAGE_WORKING});
	segment->measured = builder_finish(builder);
	store_update(refresh->writer, DatumGetInt16(row_value(row, store->columns.tier)),
				 entry_of_row(refresh->layout, &store->columns, row), segment);
	return true;
}

/* Working segments get their new size when they are finalized. */
void
refill_templates(const Rollup *rollup)
{
	RefreshContext *refresh = source_begin_refresh(rollup, GetLatestSnapshot());

	table_visit_all(rollup->relations[ROLLUP_STORE], refresh->spi.snapshot, resize_segment,
					refresh);
	source_end_refresh(refresh);
}

typedef struct NewTier
{
	RefreshContext *refresh;
	int tier;
} NewTier;

/* The finer entries come in their order, so those of one new entry follow each other. */
static void
list_new_entry(TupleTableSlot *row, void *context)
{
	const NewTier *new_tier = context;
	RefreshContext *refresh = new_tier->refresh;
	List **keys = &refresh->stale[new_tier->tier];
	const EntryKey finer = {entry_seconds(refresh->rollup, row_value(row, 0)), &row->tts_values[1],
							&row->tts_isnull[1]};
	const EntryKey key = entry_in_tier(refresh->rollup, new_tier->tier, &finer);

	if (*keys == NIL || entry_compare(refresh->layout->grouping, llast(*keys), &key) != 0)
		refresh_context_list(refresh, keys, &key);
}

static void
fill_tier(RefreshContext *refresh, int tier, int finer)
{
	NewTier new_tier = {refresh, tier};
	const ListCell *item;

	spi_stream(
		&refresh->spi, list_new_entry, &new_tier,
		"SELECT {entry} FROM {store} WHERE tier = {finer} AND part = 0 ORDER BY {groups}bucket",
		BIND("finer", sql_integer(finer)));
	foreach (item, refresh->stale[tier])
		upkeep_derive(refresh, tier, lfirst(item), finer);
	refresh->stale[tier] = NIL;
	spi_advance(&refresh->spi);
}

/*
 * "held" has the time from which each tier has its rows.  A tier must not be trusted within a
 * coarser bucket that has more than it does, and neither must any finer one.
 */
static void
raise_to_whole_buckets(RefreshContext *refresh, const int64 *held)
{
	const Rollup *rollup = refresh->rollup;
	int64 trusted = PG_INT64_MIN;

	for (int tier = rollup->tiers.count - 2; tier >= 0; tier--)
	{
		if (held[tier] > held[tier + 1] && entry_start(rollup, tier + 1, held[tier]) < held[tier])
			trusted =
				Max(trusted, entry_seconds(rollup, bucket_end(rollup_bucketing(rollup, tier + 1),
															  entry_time(rollup, held[tier]))));
		if (trusted > entry_seconds(rollup, refresh->state.kept_since[tier]))
			refresh->state.kept_since[tier] = entry_time(rollup, trusted);
	}
}

/*
 * The widest tier shows all that its retention allows, and a new one begins with a whole bucket,
 * whatever there was to fill them from.  No read can tell what they lack, so it is said here.
 */
static void
warn_of_missing_history(const RefreshContext *refresh, const int64 *held)
{
	const Rollup *rollup = refresh->rollup;

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		if (entry_seconds(rollup, refresh->state.kept_since[tier]) < held[tier])
			ereport(WARNING,
					(errmsg("tier \"%s\" of rollup \"%s\" lacks any rows that had expired",
							tiers_format_width(&rollup->tiers.tier[tier].width), rollup->name),
					 errdetail("It has no rows from before %s, yet reads take its earlier buckets "
							   "for complete.",
							   entry_time_text(rollup, held[tier])),
					 errhint("If the source still has those rows, rebuild that range with "
							 "hc_refresh_rollup.")));
	}
}

/* A tier that is dropped has a number below 0 until the new ones have been filled from it. */
void
refill_tiers(const Rollup *rollup, const Tiers *before)
{
	RefreshContext *refresh = source_begin_refresh(rollup, GetLatestSnapshot());
	const RollupState earlier = refresh->state;
	Rollup old = *rollup;
	int numbers[ROLLUP_MAX_TIERS];
	int64 held[ROLLUP_MAX_TIERS] = {0};
	char *list = "0";

	old.tiers = *before;
	for (int tier = 0; tier < before->count; tier++)
	{
		const int number = tiers_find(&rollup->tiers, &before->tier[tier].width);

		numbers[tier] = number >= 0 ? number : -tier;
		list = tier > 0 ? psprintf("%s, %d", list, numbers[tier]) : list;
	}
	spi_run(&refresh->spi,
			"UPDATE {store} SET tier = (ARRAY[{numbers}])[tier + 1]"
			" WHERE tier > 0 AND tier <> (ARRAY[{numbers}])[tier + 1]",
			BIND("numbers", list));
	spi_advance(&refresh->spi);

	const Floors floors = floors_of(&old, earlier.kept_since);

	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		int from = tiers_find(before, &rollup->tiers.tier[tier].width);
		const bool is_new = from < 0;

		/* The coarsest that fits goes furthest back. */
		for (int finer = 0; is_new && finer < before->count; finer++)
		{
			if (finer == 0 ||
				bucketing_nests(&before->tier[finer].bucketing, rollup_bucketing(rollup, tier)))
				from = finer;
		}
		held[tier] = floors.start[from];
		refresh->state.kept_since[tier] =
			is_new ? entry_time(rollup, entry_start(rollup, tier, held[tier]))
				   : earlier.kept_since[from];
		if (is_new)
			fill_tier(refresh, tier, numbers[from]);
	}
	spi_run(&refresh->spi, "DELETE FROM {store} WHERE tier < 0");
	raise_to_whole_buckets(refresh, held);
	refresh_context_expire(refresh, true);
	upkeep_finish_tiers(refresh);
	warn_of_missing_history(refresh, held);
	source_end_refresh(refresh);
}
