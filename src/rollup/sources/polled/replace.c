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
 *
 * The other entries of its bucket then stay as they are too.  Say that a row's country has changed
 * from 'de' to 'fr': to keep the one entry and take the other would count the row twice.  Counts
 * cannot tell that from one row that left and another that came late, so a bucket in which some
 * entries have lost rows and others have gained some also gets a health flag.
 */
#include "postgres.h"

#include "utils/hsearch.h"

#include "rollup/merge/upkeep.h"
#include "rollup/sources/polled/closed.h"
#include "rollup/sources/polled/fetch.h"
#include "rollup/sources/polled/pairs.h"
#include "rollup/sources/polled/replace.h"

/* How the source differs from the entries of a bucket that must not lose rows. */
typedef struct BucketChange
{
	int64 start; /* the hash key */
	bool has_loss;
	bool has_gain;
} BucketChange;

typedef struct Replacement
{
	RefreshContext *refresh;
	Poll poll;
	int64 kept_before;	/* entries that start before this never lose rows */
	int64 open_since;	/* the start of the first bucket that is open */
	bool discards;		/* the user asked for a rebuild, which discards history */
	const bool *is_new; /* the measures to fill, if that is the task */
	HTAB *buckets;		/* a BucketChange for each bucket before "kept_before" that differs */

	/* The "first_found" for which it is known whether the source has rows before it. */
	int64 probed;
	bool has_older_rows;

	int64 changes;
	int64 growth; /* of the contribution that closed.c describes */
	int64 discarded;
	int64 lost;
	bool has_regrouped;		  /* a bucket was newly flagged for having both a loss and a gain */
	bool has_reopened_stream; /* an open entry of a stream was newly flagged */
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

/* The entry must be in the store.  Returns false if it had the flag already. */
static bool
flag_entry(Replacement *replacement, const EntryPair *pair, HealthFlag flag)
{
	RefreshContext *refresh = replacement->refresh;

	if ((pair->stored.head->health_flags & flag) != 0)
		return false;
	pair->stored.head->health_flags |= flag;
	store_update(refresh->writer, pair->tier, pair->key, pair->stored.head);
	list_wider_entries(refresh, pair);
	refresh->state.health_flags |= flag;
	return true;
}

static int64
streamed_rows(const EntryPair *pair)
{
	return contributions_get(&pair->stored.contributions, CONTRIBUTION_STREAM).rows;
}

/*
 * Rows that came through a stream are in no source, so their entry cannot be replaced.  That does
 * no harm while it is closed.  If a longer freeze_after opens it again, it misses the source's
 * rows.
 */
static bool
keep_if_streamed(Replacement *replacement, const EntryPair *pair)
{
	if (replacement->discards || streamed_rows(pair) == 0)
		return false;
	if (pair->key->start >= replacement->kept_before)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("rollup \"%s\" has rows of a stream in buckets that are still open",
						replacement->refresh->rollup->name),
				 errdetail("Polling would replace those buckets, and lose the rows."),
				 errhint("Set its source to NULL, and set the new one when they have closed.")));
	if (pair->key->start >= replacement->open_since &&
		pair->rows > pair->stored.rows - streamed_rows(pair))
		replacement->has_reopened_stream |= flag_entry(replacement, pair, HEALTH_UNAPPLIED);
	return true;
}

static void
survey_entry(const EntryPair *pair, void *context)
{
	Replacement *replacement = context;
	bool is_known;

	if (pair->key->start >= replacement->kept_before || pair->rows == pair->stored.rows ||
		streamed_rows(pair) != 0)
		return;

	BucketChange *bucket =
		hash_search(replacement->buckets, &pair->key->start, HASH_ENTER, &is_known);

	if (!is_known)
		bucket->has_loss = bucket->has_gain = false;
	bucket->has_loss |= pair->rows < pair->stored.rows;
	bucket->has_gain |= pair->rows > pair->stored.rows;
}

/* Whether an entry's bucket has rows that the source lacks, and must keep them. */
static bool
keep_if_history(Replacement *replacement, const EntryPair *pair)
{
	const BucketChange *bucket =
		hash_search(replacement->buckets, &pair->key->start, HASH_FIND, NULL);

	if (replacement->discards || bucket == NULL || !bucket->has_loss)
		return false;
	if (bucket->has_gain && pair->rows < pair->stored.rows)
		replacement->has_regrouped |= flag_entry(replacement, pair, HEALTH_UNAPPLIED);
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
replace_entry(const EntryPair *pair, void *context)
{
	Replacement *replacement = context;
	const int64 missing = pair->stored.rows - pair->rows;

	if (keep_if_streamed(replacement, pair) || keep_if_history(replacement, pair))
		return;
	if (missing > 0 && pair->key->start < replacement->kept_before)
		replacement->discarded += missing;
	if (missing > 0 && !replacement->discards && has_outlived_source(replacement, pair))
	{
		(void) flag_entry(replacement, pair, HEALTH_LOST);
		replacement->lost += pair->stored.rows;
	}
	else
		take_from_source(replacement, pair);
}

/* Returns the start of the first bucket that is yet to be closed. */
static int64
begin_replacement(Replacement *replacement, RefreshContext *refresh, PairVisitor visit)
{
	const Rollup *rollup = refresh->rollup;
	const HASHCTL table = {
		.keysize = sizeof(int64), .entrysize = sizeof(BucketChange), .hcxt = CurrentMemoryContext};
	int64 closed_before = PG_INT64_MIN;

	*replacement = (Replacement){
		.refresh = refresh,
		.poll = {.spi = &refresh->spi,
				 .store = refresh->store,
				 .floors = &refresh->floors,
				 .visit = visit,
				 .context = replacement},
		.open_since =
			entry_seconds(rollup, bucket_at_age(rollup_bucketing(rollup, 0), rollup->freeze_after)),
		.buckets = hash_create("polled buckets", 16, &table, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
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
	const Period whole =
		floors_whole_buckets(replacement->refresh->rollup, &replacement->refresh->floors, period);

	replacement->poll.survey =
		whole.first < replacement->kept_before && !replacement->discards ? survey_entry : NULL;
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
	if (replacement->has_regrouped)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rows may have changed groups in old buckets of rollup \"%s\"", name),
				 errdetail("Some groups have lost rows and others have gained some, so those "
						   "buckets stay as they were."),
				 errhint("To make them equal the source, call hc_refresh_rollup with \"since\" and "
						 "\"until\".")));
	if (replacement->has_reopened_stream)
		ereport(
			WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg(
				 "rollup \"%s\" cannot add its source's rows to entries that have rows of a stream",
				 name),
			 errhint("Lower freeze_after until those buckets are closed, and then set on_reload to "
					 "accept their counts.")));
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

	if (keep_if_streamed(replacement, pair))
		return;
	if (!keep_if_history(replacement, pair) && pair->rows > pair->stored.rows)
		take_from_source(replacement, pair);

	/* An entry with a flag of this refresh has been written, and cannot be written again. */
	if (pair->rows > pair->stored.rows || pair->rows == 0 ||
		pair->stored.head->health_flags != pair->stored.health_flags)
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
	report(&replacement);
}
