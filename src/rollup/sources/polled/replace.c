/*
 * replace.c
 *		Replacing the entries of a polled rollup by what its source shows.
 *
 * A refresh reads the buckets that are open, and those that have closed since the last one.  Their
 * entries become what the source shows, and the wider tiers are made again from the finer ones
 * above each entry that changed.
 *
 * An entry must not lose its rows to the source's retention, though.  So it stays as it is, where
 * the source has fewer rows, in three cases:
 *
 * - It had been closed, and is read again only because freeze_after grew or the source was changed.
 * - It is older than source_retention.
 * - It has closed since the last refresh, and the source has no rows at all up to its end.  Most
 * likely refreshes stopped for longer than the source keeps rows.  But the rows may also have been
 * deleted while the bucket was open, and others may have come and gone unseen, so this gets a
 * health flag.
 */
#include "postgres.h"

#include "rollup/merge/upkeep.h"
#include "rollup/sources/polled/closed.h"
#include "rollup/sources/polled/fetch.h"
#include "rollup/sources/polled/pairs.h"
#include "rollup/sources/polled/replace.h"

typedef struct Replacement
{
	RefreshContext *refresh;
	Poll poll;
	int64 kept_before;	/* entries that start before this never lose rows */
	int64 open_since;	/* the start of the first bucket that is open */
	bool discards;		/* the user asked for a rebuild, which discards history */
	const bool *is_new; /* the measures to fill, if that is the task */

	/* The "first_found" for which it is known whether the source has rows before it. */
	int64 probed;
	bool has_older_rows;

	int64 changes;
	int64 growth; /* of the contribution that closed.c describes */
	int64 discarded;
	int64 lost;
} Replacement;

/* The pairs come in their order, so those within one wider entry follow each other. */
static void
list_wider_entries(RefreshContext *refresh, const EntryPair *pair)
{
	for (int tier = pair->tier + 1; tier < refresh->rollup->tiers.count; tier++)
	{
		const EntryKey key = entry_in_tier(refresh->rollup, tier, pair->key);
		List **keys = &refresh->stale[tier];

		if (*keys != NIL && entry_compare(refresh->layout->grouping, llast(*keys), &key) == 0)
			break;
		refresh_context_list(refresh, keys, &key);
	}
}

static void
write_entry(Replacement *replacement, const EntryPair *pair, Segment *segment)
{
	RefreshContext *refresh = replacement->refresh;

	segment->written = refresh->state.refreshes;
	replacement->growth +=
		contributions_get(&segment->contributions, CONTRIBUTION_FORMAT1).rows -
		contributions_get(&pair->stored.contributions, CONTRIBUTION_FORMAT1).rows;
	refresh_context_replace(refresh, pair->tier, pair->key, &pair->stored, segment);
	list_wider_entries(refresh, pair);
}

/*
 * Rows that came through a stream are in no source, so their entry cannot be replaced.  That does
 * no harm once it is closed.
 */
static bool
is_of_stream(const Replacement *replacement, const EntryPair *pair)
{
	if (replacement->discards ||
		contributions_get(&pair->stored.contributions, CONTRIBUTION_STREAM).rows == 0)
		return false;
	if (pair->key->start >= replacement->kept_before)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("rollup \"%s\" has rows of a stream in buckets that are still open",
						replacement->refresh->rollup->name),
				 errdetail("Polling would replace those buckets, and lose the rows."),
				 errhint("Set its source to NULL, and set the new one when they have closed.")));
	return true;
}

/* Most open entries are as the last refresh left them, and are not written again. */
static void
take_from_source(Replacement *replacement, const EntryPair *pair)
{
	const Stored *stored = &pair->stored;
	Segment segment = {.measured = pair->measured};

	if (list_length(stored->segments) == 1 && stored->rows == pair->rows &&
		stored->health_flags == 0 &&
		pairs_are_identical(replacement->refresh->layout, &stored->head->measured, &pair->measured))
		return;
	contributions_add(&segment.contributions, CONTRIBUTION_FORMAT1, (RowSum){.rows = pair->rows});
	replacement->changes += llabs(pair->rows - stored->rows);
	write_entry(replacement, pair, &segment);
}

/* Whether an entry is closed, and older than every row of the source. */
static bool
has_outlived_source(Replacement *replacement, const EntryPair *pair)
{
	const Rollup *rollup = replacement->refresh->rollup;
	const int64 before = Min(pair->first_found, replacement->open_since);

	if (entry_last(rollup, pair->tier, pair->key->start) >= before)
		return false;
	if (replacement->probed != before)
	{
		replacement->probed = before;
		replacement->has_older_rows = fetch_has_rows(rollup, (Period){PG_INT64_MIN, before - 1});
	}
	return !replacement->has_older_rows;
}

static void
flag_as_lost(Replacement *replacement, const EntryPair *pair)
{
	RefreshContext *refresh = replacement->refresh;

	pair->stored.head->health_flags |= HEALTH_LOST;
	store_update(refresh->writer, pair->tier, pair->key, pair->stored.head);
	list_wider_entries(refresh, pair);
	refresh->state.health_flags |= HEALTH_LOST;
	replacement->lost += pair->stored.rows;
}

static void
replace_entry(const EntryPair *pair, void *context)
{
	Replacement *replacement = context;
	const int64 missing = pair->stored.rows - pair->rows;

	if (is_of_stream(replacement, pair))
		return;
	if (missing > 0 && pair->key->start < replacement->kept_before)
	{
		if (!replacement->discards)
			return;
		replacement->discarded += missing;
	}
	if (missing > 0 && !replacement->discards && has_outlived_source(replacement, pair))
		flag_as_lost(replacement, pair);
	else
		take_from_source(replacement, pair);
}

/* Returns the start of the first bucket that is yet to be closed. */
static int64
begin_replacement(Replacement *replacement, RefreshContext *refresh, PairVisitor visit)
{
	const Rollup *rollup = refresh->rollup;
	int64 closed_before = PG_INT64_MIN;

	*replacement = (Replacement){
		.refresh = refresh,
		.poll = {&refresh->spi, refresh->store, &refresh->floors, false, visit, replacement},
		.open_since =
			entry_seconds(rollup, bucket_at_age(rollup_bucketing(rollup, 0), rollup->freeze_after)),
		.probed = PG_INT64_MIN,
	};

	/* Without a record, the store is empty, or what it has came from another kind of source. */
	replacement->kept_before =
		closed_read(&refresh->spi, &closed_before) ? closed_before : replacement->open_since;
	if (rollup->source_retention != NULL)
		replacement->kept_before =
			Max(replacement->kept_before, entry_retired_until(rollup, rollup->source_retention));
	return closed_before;
}

static void
poll_period(Replacement *replacement, Period period)
{
	pairs_visit(&replacement->poll, period);
	spi_advance(&replacement->refresh->spi);
}

static int64
next_bucket(const Rollup *rollup, int64 time)
{
	return entry_seconds(rollup, bucket_end(rollup_bucketing(rollup, 0), entry_time(rollup, time)));
}

static void
report(const Replacement *replacement)
{
	const char *name = replacement->refresh->rollup->name;

	if (replacement->discarded > 0)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg_plural("the rebuild of rollup \"%s\" discarded %lld row of history",
							   "the rebuild of rollup \"%s\" discarded %lld rows of history",
							   replacement->discarded, name, (long long) replacement->discarded)));
	if (replacement->lost > 0)
		ereport(
			WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg("the source of rollup \"%s\" has lost all rows of buckets that closed since "
					"the last refresh",
					name),
			 errdetail_plural("Those buckets keep the %lld row that they had then.",
							  "Those buckets keep the %lld rows that they had then.",
							  replacement->lost, (long long) replacement->lost),
			 errhint("To keep them as history, set on_reload with hc_alter_rollup. To drop them, "
					 "call hc_refresh_rollup with \"since\" and \"until\".")));
}

int64
replace_entries(RefreshContext *refresh, const RefreshRequest *request)
{
	Replacement replacement;
	const int64 closed_before = begin_replacement(&replacement, refresh, replace_entry);
	const bool reads_all =
		request->cause == REFRESH_BACKFILL || request->cause == REFRESH_REPOINTED;
	const Period rebuilt =
		floors_whole_buckets(refresh->rollup, &refresh->floors, request->rebuilt);
	int64 since = Min(closed_before, replacement.open_since);

	if (request->cause == REFRESH_START)
		since = replacement.open_since;
	else if (reads_all)
		since = PG_INT64_MIN;
	replacement.poll.advises = reads_all || request->cause == REFRESH_START;

	if (!periods_overlap(rebuilt, ALL_TIME))
		poll_period(&replacement, (Period){since, PG_INT64_MAX});
	else
	{
		if (since < rebuilt.first)
			poll_period(&replacement, (Period){since, rebuilt.first - 1});
		if (rebuilt.last < PG_INT64_MAX)
			poll_period(
				&replacement,
				(Period){Max(since, next_bucket(refresh->rollup, rebuilt.last)), PG_INT64_MAX});
		replacement.discards = true;
		poll_period(&replacement, rebuilt);
	}
	upkeep_finish_tiers(refresh);
	closed_write(refresh, Max(closed_before, replacement.open_since), replacement.growth);
	report(&replacement);
	return replacement.changes;
}

/*
 * An entry that lacks some of the source's rows is made anew, so that its measures agree.  A rollup
 * that was made with "key" has skipped rows that now count.
 */
static void
fill_entry(const EntryPair *pair, void *context)
{
	Replacement *replacement = context;
	const Layout *layout = replacement->refresh->layout;
	const ListCell *item;

	if (is_of_stream(replacement, pair))
		return;
	if (pair->rows > pair->stored.rows)
		take_from_source(replacement, pair);
	if (pair->rows > pair->stored.rows || pair->rows == 0)
		return;

	Builder *builder = builder_create(layout, true, NULL);
	Segment segment = {.contributions = pair->stored.contributions,
					   .health_flags = pair->stored.health_flags};
	const Measured added = measured_copy(layout, &pair->measured);

	for (int m = 0; m < layout->rollup->nmeasures; m++)
		added.values[m].isnull |= !replacement->is_new[m];
	builder_add_segment(builder, &added);
	foreach (item, pair->stored.segments)
		builder_add_segment(builder, &((const Segment *) lfirst(item))->measured);
	segment.measured = builder_finish(builder);
	write_entry(replacement, pair, &segment);
}

void
replace_new_measures(RefreshContext *refresh, const bool *is_new)
{
	if (memchr(is_new, true, refresh->rollup->nmeasures) == NULL)
		return;

	Replacement replacement;
	const int64 closed_before = begin_replacement(&replacement, refresh, fill_entry);

	replacement.is_new = is_new;
	replacement.poll.advises = true;
	poll_period(&replacement, ALL_TIME);
	upkeep_finish_tiers(refresh);
	closed_write(refresh, closed_before, replacement.growth);
}
