/*
 * refill.c
 *		Bringing the store into line with a changed definition, without losing its history.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "rollup/refresh/fold.h"
#include "rollup/refresh/refresh.h"

/* Gives an entry its new shares, and marks what to take.  Returns whether to rebuild it. */
typedef bool (*Reshare)(Books *books, const Stored *stored, void *context);

static void
take_scanned(Books *books, bool is_taken)
{
	for (int i = 0; i < books->count; i++)
		books->postings[i].is_taken = is_taken && books->postings[i].kind == CHUNK_SCANNED;
}

/* Reads the whole source, and shows each entry with its rows to "reshare". */
static void
refill_entries(Pass *pass, const bool *fills, Reshare reshare, void *context)
{
	Survey *survey = &pass->survey;
	Books books;

	survey_all(survey, survey_whole_buckets(survey, ALL_TIME));

	Fold *fold = fold_begin(pass, fills);
	MemoryContext memory =
		AllocSetContextCreate(pass->memory, "rollup books", ALLOCSET_DEFAULT_SIZES);

	MemoryContextSwitchTo(memory);
	while (books_read(survey, &books))
	{
		const Stored *stored = fold_enter(fold, books.tier, books.key);

		shares_add_all(&books.shares, &stored->shares);

		const bool rebuilds = reshare(&books, stored, context);

		if (rebuilds)
			take_scanned(&books, true);
		fold_change(fold, rebuilds ? &books.source : &books.shares, rebuilds ? 0 : stored->doubts,
					rebuilds);
		books_replay(&books, fold_posting, fold);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(pass->memory);
	fold_end(fold);
	sorter_end(survey->sorter);
	upkeep_finish_tiers(pass);
}

/*
 * The shares of the partitions that are there get the digests of the new layout.  A rollup that was
 * made with "key" has skipped rows that now count, and is rebuilt where it can be.
 */
static bool
reshare_for_measures(Books *books, const Stored *stored, void *has_new)
{
	for (int i = 0; i < books->source.count; i++)
		shares_set(&books->shares, books->source.items[i].tenure, books->source.items[i].sum);
	take_scanned(books, *(const bool *) has_new);
	return shares_total(&books->shares).rows != stored->rows &&
		   !tenures_have_history(books->survey->tenures, &books->shares);
}

void
refill_measures(const Rollup *rollup, const bool *is_new)
{
	Pass *pass = pass_begin(rollup, GetLatestSnapshot());
	bool has_new = false;

	for (int i = 0; i < rollup->nmeasures; i++)
		has_new |= is_new[i];
	pass->survey.is_strict = has_new;
	refill_entries(pass, is_new, reshare_for_measures, &has_new);
	pass_end(pass);
}

/*
 * Format 1 knew only how many rows an entry had counted.  Those that the source has are given to
 * their partitions, and the rest are history.  Entries that were never filled stay so.
 */
static bool
reshare_format1(Books *books, const Stored *stored, void *history)
{
	const int64 present = shares_total(&books->source).rows;

	if (stored->parts == NIL || present > stored->rows)
		return stored->parts != NIL;
	shares_add_all(&books->shares, &books->source);
	shares_add(&books->shares, SHARE_FORMAT1, (RowSum){.rows = -present});
	if (present < stored->rows)
		*(Period *) history =
			periods_joined(*(Period *) history,
						   (Period){books->key->start,
									entry_last(books->survey->job->rollup, 0, books->key->start)});
	return false;
}

/*
 * The times of that history are known only to the bucket.  So that new rows in its last bucket are
 * not taken for a reload, it is held to end before the upgrade, and to have been attached beside
 * the partitions that have rows.
 */
void
refill_shares(const Rollup *rollup)
{
	RollupJob job = job_begin(rollup, GetLatestSnapshot());

	tenures_add_format1(&job);
	job_end(&job);

	Pass *pass = pass_begin(rollup, GetLatestSnapshot());
	Tenure *history = tenures_by_id(pass->survey.tenures, SHARE_FORMAT1);
	const int64 now = entry_retired_until(rollup, &(Interval){0});
	int64 newest = PG_INT64_MIN;
	const ListCell *item;

	history->period = NO_PERIOD;
	refill_entries(pass, NULL, reshare_format1, &history->period);
	foreach (item, pass->survey.tenures->all)
	{
		Tenure *tenure = lfirst(item);

		if (tenure == history || tenure->rows == 0)
			continue;
		tenure->began = 0;
		newest = Max(newest, tenure->period.last);
	}
	if (newest > history->period.first)
		history->period.last = Min(history->period.last, newest - 1);
	if (now > history->period.first)
		history->period.last = Min(history->period.last, now - 1);
	history->is_changed = true;
	pass_end(pass);
}

static bool
resize_part(TupleTableSlot *row, void *context)
{
	Pass *pass = context;
	const EntryTable *store = pass->survey.store;
	Part *part = part_of_row(store, row, true);

	if (part->measured.stage == STAGE_WORKING)
		return true;

	Builder *builder = builder_create(pass->layout, true, NULL);

	builder_add_part(builder, &(Measured){part->measured.values, STAGE_WORKING});
	part->measured = builder_finish(builder);
	store_update(pass->writer, DatumGetInt16(row_value(row, store->columns.tier)),
				 entry_of_row(pass->layout, &store->columns, row), part);
	return true;
}

/* Working parts get their new size when they are finalized. */
void
refill_templates(const Rollup *rollup)
{
	Pass *pass = pass_begin(rollup, GetLatestSnapshot());

	table_visit_all(rollup->parts[PART_STORE], pass->job.snapshot, resize_part, pass);
	pass_end(pass);
}

typedef struct NewTier
{
	Pass *pass;
	int tier;
} NewTier;

/* The finer entries come in their order, so those of one new entry follow each other. */
static void
list_new_entry(TupleTableSlot *row, void *context)
{
	const NewTier *new_tier = context;
	Pass *pass = new_tier->pass;
	List **keys = &pass->stale[new_tier->tier];
	const EntryKey finer = {entry_seconds(pass->rollup, row_value(row, 0)), &row->tts_values[1],
							&row->tts_isnull[1]};
	const EntryKey key = entry_in_tier(pass->rollup, new_tier->tier, &finer);

	if (*keys == NIL || entry_compare(pass->layout->grouping, llast(*keys), &key) != 0)
		pass_list(pass, keys, &key);
}

static void
fill_tier(Pass *pass, int tier, int finer)
{
	NewTier new_tier = {pass, tier};
	const ListCell *item;

	job_stream(
		&pass->job, list_new_entry, &new_tier,
		"SELECT {entry} FROM {store} WHERE tier = {finer} AND part = 0 ORDER BY {groups}bucket",
		BIND("finer", sql_integer(finer)));
	foreach (item, pass->stale[tier])
		upkeep_derive(pass, tier, lfirst(item), finer);
	pass->stale[tier] = NIL;
	job_advance(&pass->job);
}

/*
 * "held" has the time from which each tier has its rows.  A tier must not be trusted within a
 * coarser bucket that has more than it does, and neither must any finer one.
 */
static void
raise_to_whole_buckets(Pass *pass, const int64 *held)
{
	const Rollup *rollup = pass->rollup;
	int64 trusted = PG_INT64_MIN;

	for (int tier = rollup->tiers.count - 2; tier >= 0; tier--)
	{
		if (held[tier] > held[tier + 1] && entry_start(rollup, tier + 1, held[tier]) < held[tier])
			trusted =
				Max(trusted, entry_seconds(rollup, bucket_end(rollup_bucketing(rollup, tier + 1),
															  entry_time(rollup, held[tier]))));
		if (trusted > entry_seconds(rollup, pass->state.kept_since[tier]))
			pass->state.kept_since[tier] = entry_time(rollup, trusted);
	}
}

/* A tier that is dropped has a number below 0 until the new ones have been filled from it. */
void
refill_tiers(const Rollup *rollup, const Tiers *before)
{
	Pass *pass = pass_begin(rollup, GetLatestSnapshot());
	const RollupState earlier = pass->state;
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
	job_run(&pass->job,
			"UPDATE {store} SET tier = (ARRAY[{numbers}])[tier + 1]"
			" WHERE tier > 0 AND tier <> (ARRAY[{numbers}])[tier + 1]",
			BIND("numbers", list));
	job_advance(&pass->job);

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
		pass->state.kept_since[tier] =
			is_new ? entry_time(rollup, entry_start(rollup, tier, held[tier]))
				   : earlier.kept_since[from];
		if (is_new)
			fill_tier(pass, tier, numbers[from]);
	}
	job_run(&pass->job, "DELETE FROM {store} WHERE tier < 0");
	raise_to_whole_buckets(pass, held);
	pass_expire(pass, true);
	upkeep_finish_tiers(pass);
	pass_end(pass);
}
