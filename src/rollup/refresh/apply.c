/*
 * apply.c
 *		Applying a survey to the store, and telling the user what is in doubt.
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "rollup/refresh/fold.h"

/*
 * Rows older than the source keeps, in an entry whose old rows were deleted, are mostly late.  If
 * there are this many, and half as many as were deleted, they may be part of an archive.
 */
#define MANY_OLD_ROWS 10

/* An entry that keeps a share of an ended tenure, in a bucket that may be getting a reload. */
typedef struct Survivor
{
	int tier;
	EntryKey *key;
	int32 tenure;
} Survivor;

/* How many there were of something, and in which buckets. */
typedef struct Finding
{
	int64 count;
	Period buckets;
} Finding;

typedef struct Application
{
	Pass *pass;
	int64 retired_until; /* older rows may have been deleted and kept as history */

	/* A reload is in doubt where other rows came for a tenure's, and some of those stay counted. */
	HTAB *reloaded;
	List *survivors;

	Finding unapplied;
	Finding discarded;
	Finding lost;
	Finding ambiguous;
} Application;

static void
count_in(Finding *finding, int64 count, const EntryKey *key)
{
	if (count == 0)
		return;
	finding->buckets = periods_joined(finding->count > 0 ? finding->buckets : NO_PERIOD,
									  (Period){key->start, key->start});
	finding->count += count;
}

static void
note_survivor(Application *application, const Books *books, int32 tenure)
{
	MemoryContext outer = MemoryContextSwitchTo(application->pass->memory);
	Survivor *survivor = palloc(sizeof(Survivor));

	*survivor = (Survivor){books->tier, entry_copy(application->pass->layout->grouping, books->key),
						   tenure};
	application->survivors = lappend(application->survivors, survivor);
	MemoryContextSwitchTo(outer);
}

static void
note_reloads(Application *application, const Books *books, const Verdict *verdict)
{
	const Tenures *tenures = books->survey->tenures;
	const Tenure *noted = NULL;
	const ListCell *item;

	for (int i = 0; i < books->count; i++)
	{
		const Posting *posting = &books->postings[i];

		if (!posting->is_taken || posting->tenure == noted)
			continue;
		noted = posting->tenure;
		foreach (item, noted->predecessors)
		{
			const Predecessor *earlier = lfirst(item);

			if (earlier->is_reload)
				tenure_buckets_add(application->reloaded, earlier->tenure->id, books->key->start);
		}
	}
	for (int i = 0; i < verdict->shares.count; i++)
	{
		const Share *share = &verdict->shares.items[i];

		if (!share_is_aged(share->tenure) && tenures_is_history(tenures, share))
			note_survivor(application, books, share->tenure);
	}
}

static void
note_archive(Application *application, const Books *books, const Verdict *verdict)
{
	const int64 aged = shares_aged(&verdict->shares).rows;
	int64 old = 0;

	for (int i = 0; i < books->count && aged > 0; i++)
	{
		const Posting *posting = &books->postings[i];

		if (posting->is_taken && posting->last <= application->retired_until && (posting->follows_aged || posting->kind == CHUNK_SCANNED))
			old += posting->sum.rows;
	}
	if (old < MANY_OLD_ROWS || old < aged / 2)
		return;
	tenure_buckets_add(application->reloaded, SHARE_AGED, books->key->start);
	note_survivor(application, books, SHARE_AGED);
}

static void
apply_entry(Application *application, Fold *fold, Books *books)
{
	const OnReload on_reload = application->pass->rollup->on_reload;
	const Stored *stored = fold_enter(fold, books->tier, books->key);
	const Verdict verdict = review_entry(books, stored);

	count_in(&application->unapplied, verdict.unapplied, books->key);
	count_in(&application->discarded, verdict.discarded, books->key);
	count_in(&application->lost, verdict.lost, books->key);
	if (on_reload == ON_RELOAD_UNSET || on_reload == ON_RELOAD_REPLACE)
	{
		if (books->has_source)
			note_reloads(application, books, &verdict);
		note_archive(application, books, &verdict);
	}
	fold_change(fold, &verdict.shares, verdict.doubts, verdict.rebuilds);
	books_replay(books, fold_posting, fold);
}

static void
mark_ambiguous(Application *application)
{
	Fold *fold = fold_begin(application->pass, NULL);
	const Survivor *marked = NULL;
	const ListCell *item;

	foreach (item, application->survivors)
	{
		const Survivor *survivor = lfirst(item);

		if (!tenure_buckets_have(application->reloaded, survivor->tenure, survivor->key->start) ||
			(marked != NULL &&
			 entry_compare(application->pass->layout->grouping, marked->key, survivor->key) == 0))
			continue;
		marked = survivor;

		const Stored *stored = fold_enter(fold, survivor->tier, survivor->key);

		fold_change(fold, &stored->shares, stored->doubts | DOUBT_RELOAD, false);
		count_in(&application->ambiguous, 1, survivor->key);
	}
	fold_end(fold);
}

static char *
time_text(const Rollup *rollup, int64 time)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(rollup->time.type, &output, &is_varlena);
	return OidOutputFunctionCall(output, entry_time(rollup, time));
}

static void
report_ambiguous(const Rollup *rollup, const Finding *finding)
{
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg("rollup \"%s\" may count a reload on top of the rows that it replaced",
					rollup->name),
			 errdetail("Buckets from %s to %s have new rows in the place of others that are gone, "
					   "and count both.",
					   time_text(rollup, finding->buckets.first),
					   time_text(rollup, finding->buckets.last)),
			 errhint("Set on_reload with hc_alter_rollup: 'add' keeps both, and 'replace' drops "
					 "the old rows. Or call hc_refresh_rollup with \"since\" and \"until\".")));
}

static void
report_unapplied(const Rollup *rollup, const Finding *finding)
{
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("rollup \"%s\" could not apply %lld change",
						   "rollup \"%s\" could not apply %lld changes", finding->count,
						   rollup->name, (long long) finding->count),
			 errdetail("Buckets from %s to %s have counted rows that the source no longer has, and "
					   "keep their history.",
					   time_text(rollup, finding->buckets.first),
					   time_text(rollup, finding->buckets.last)),
			 errhint("To rebuild them from the rows that remain, call hc_refresh_rollup with "
					 "\"since\" and \"until\".")));
}

static void
report_lost(const Rollup *rollup, const Finding *finding)
{
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("the source of rollup \"%s\" has lost %lld row that no trigger saw go",
						   "the source of rollup \"%s\" has lost %lld rows that no trigger saw go",
						   finding->count, rollup->name, (long long) finding->count),
			 errdetail("A crash empties unlogged tables, and a detached table has no triggers. "
					   "Buckets from %s to %s still count the rows.",
					   time_text(rollup, finding->buckets.first),
					   time_text(rollup, finding->buckets.last)),
			 errhint("To keep them as history, set on_reload with hc_alter_rollup. To drop them, "
					 "call hc_refresh_rollup with \"since\" and \"until\".")));
}

static void
report_discarded(const Rollup *rollup, const Finding *finding)
{
	ereport(WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg_plural("the rebuild of rollup \"%s\" discarded %lld row of history",
						   "the rebuild of rollup \"%s\" discarded %lld rows of history",
						   finding->count, rollup->name, (long long) finding->count),
			 errdetail("Buckets from %s to %s had counted rows that the source no longer has.",
					   time_text(rollup, finding->buckets.first),
					   time_text(rollup, finding->buckets.last))));
}

static void
report_doubts(const Rollup *rollup, int doubts)
{
	if (doubts & DOUBT_RETURNED)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" no longer counts the rows of a table that came back empty",
						rollup->name),
				 errdetail("It is not known whether the table was truncated before it was "
						   "detached, which would have kept them as history."),
				 errhint("To accept that, set on_reload with hc_alter_rollup.")));
	if (doubts & DOUBT_ASSUMED)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" took inserted rows for rows that had left, and counts them once",
						rollup->name),
				 errdetail("They look the same, but their times are dates or the starts of buckets, "
						   "and no primary key could be compared."),
				 errhint("To accept that, set on_reload with hc_alter_rollup. 'always add' counts "
						 "every row that is inserted from then on.")));
	if (doubts & DOUBT_UNCOUNTED)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" lacks old rows of a table that was attached", rollup->name),
				 errdetail("They were deleted or updated before a refresh had read them."),
				 errhint("Refresh after attaching a table and before changing its old rows. To "
						 "accept the counts, set on_reload with hc_alter_rollup.")));
}

static void
report(const Application *application)
{
	const Rollup *rollup = application->pass->rollup;
	const Survey *survey = &application->pass->survey;

	if (application->lost.count > 0)
		report_lost(rollup, &application->lost);
	if (application->ambiguous.count > 0)
		report_ambiguous(rollup, &application->ambiguous);
	if (application->unapplied.count > 0)
		report_unapplied(rollup, &application->unapplied);
	if (application->discarded.count > 0)
		report_discarded(rollup, &application->discarded);
	if (survey->failed > 0)
		ereport(WARNING, (errcode(ERRCODE_WARNING),
						  errmsg_plural("rollup \"%s\" left out %lld row that it cannot take",
										"rollup \"%s\" left out %lld rows that it cannot take",
										survey->failed, rollup->name, (long long) survey->failed),
						  errhint("A write would have refused such a row. Correct it, and then "
								  "call hc_refresh_rollup with \"since\" and \"until\".")));
	report_doubts(rollup, survey->doubts);
}

static int64
retired_until(const Rollup *rollup)
{
	const int64 retired = rollup->source_retention
							  ? entry_retired_until(rollup, rollup->source_retention)
							  : PG_INT64_MIN;
	const int64 frozen =
		rollup->freeze_after ? entry_retired_until(rollup, rollup->freeze_after) : PG_INT64_MIN;

	return Max(retired, frozen);
}

void
apply_changes(Pass *pass)
{
	Survey *survey = &pass->survey;
	Application application = {
		.pass = pass,
		.retired_until = retired_until(pass->rollup),
		.reloaded = tenure_buckets_create(),
	};
	Books books;

	survey_run(survey);
	if (survey->settles)
	{
		job_run(&pass->job, "UPDATE {store} SET doubts = 0 WHERE doubts <> 0");
		job_advance(&pass->job);
	}

	Fold *fold = fold_begin(pass, NULL);
	MemoryContext memory =
		AllocSetContextCreate(pass->memory, "rollup books", ALLOCSET_DEFAULT_SIZES);

	MemoryContextSwitchTo(memory);
	while (books_read(survey, &books))
	{
		apply_entry(&application, fold, &books);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(pass->memory);
	fold_end(fold);
	sorter_end(survey->sorter);
	upkeep_finish_tiers(pass);
	if (application.survivors != NIL)
		mark_ambiguous(&application);

	pass->state.unapplied += application.unapplied.count;
	pass->state.doubts |= survey->doubts | (survey->failed > 0 ? DOUBT_SKIPPED : 0);
	report(&application);
}
