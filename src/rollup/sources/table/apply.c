/*
 * apply.c
 *		Applying a collector to the store, and telling the user what gets a health flag.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/merge/merge.h"
#include "rollup/sources/table/apply.h"
#include "rollup/sources/table/history/entry_changes.h"
#include "rollup/sources/table/history/reconcile.h"
#include "rollup/merge/upkeep.h"

/*
 * Rows older than the source keeps, in an entry whose old rows were deleted, are mostly late.  If
 * there are this many, and half as many as were deleted, they may be part of an archive.
 */
#define MANY_OLD_ROWS 10

/* An entry that keeps a contribution of an ended partition version, in a bucket that may be getting
 * a reload. */
typedef struct Survivor
{
	int tier;
	EntryKey *key;
	int32 version;
} Survivor;

/* How many there were of something, and in which buckets. */
typedef struct Finding
{
	int64 count;
	Period buckets;
} Finding;

typedef struct Application
{
	RefreshContext *refresh;
	int64 retired_until; /* older rows may have been deleted and kept as history */

	/* A reload gets a health flag where other rows came for a partition version's, and some of
	 * those stay counted. */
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
note_survivor(Application *application, const EntryChanges *entry, int32 version)
{
	MemoryContext outer = MemoryContextSwitchTo(application->refresh->memory);
	Survivor *survivor = palloc(sizeof(Survivor));

	*survivor = (Survivor){entry->tier,
						   entry_copy(application->refresh->layout->grouping, entry->key), version};
	application->survivors = lappend(application->survivors, survivor);
	MemoryContextSwitchTo(outer);
}

static void
note_reloads(Application *application, const EntryChanges *entry, const Reconciled *reconciled)
{
	const PartitionVersions *versions = entry->collector->versions;
	const PartitionVersion *noted = NULL;
	const ListCell *item;

	for (int i = 0; i < entry->count; i++)
	{
		const DeltaHeader *header = &entry->headers[i];

		if (!header->is_taken || header->version == noted)
			continue;
		noted = header->version;
		foreach (item, noted->predecessors)
		{
			const Predecessor *earlier = lfirst(item);

			if (earlier->is_reload)
				version_buckets_add(application->reloaded, earlier->version->id, entry->key->start);
		}
	}
	for (int i = 0; i < reconciled->contributions.count; i++)
	{
		const Contribution *contribution = &reconciled->contributions.items[i];

		if (contribution_is_aged(contribution->version) ||
			!versions_is_history(versions, contribution))
			continue;
		note_survivor(application, entry, contribution->version);

		/* Had a refresh seen the rows that have left, they might have replaced this history. */
		if (entry->lost_unread && application->refresh->rollup->on_reload == ON_RELOAD_REPLACE)
			version_buckets_add(application->reloaded, contribution->version, entry->key->start);
	}
}

static void
note_archive(Application *application, const EntryChanges *entry, const Reconciled *reconciled)
{
	const int64 aged = contributions_aged(&reconciled->contributions).rows;
	int64 old = 0;

	for (int i = 0; i < entry->count && aged > 0; i++)
	{
		const DeltaHeader *header = &entry->headers[i];

		if (header->is_taken && header->last <= application->retired_until &&
			(header->follows_aged || header->kind == DELTA_SCANNED))
			old += header->sum.rows;
	}
	if (old < MANY_OLD_ROWS || old < aged / 2)
		return;
	version_buckets_add(application->reloaded, CONTRIBUTION_AGED, entry->key->start);
	note_survivor(application, entry, CONTRIBUTION_AGED);
}

static void
apply_entry(Application *application, Merge *merge, EntryChanges *entry)
{
	const OnReload on_reload = application->refresh->rollup->on_reload;
	const Stored *stored = merge_enter(merge, entry->tier, entry->key);
	const Reconciled reconciled = reconcile_entry(entry, stored);

	count_in(&application->unapplied, reconciled.unapplied, entry->key);
	count_in(&application->discarded, reconciled.discarded, entry->key);
	count_in(&application->lost, reconciled.lost, entry->key);
	if (on_reload == ON_RELOAD_UNSET || on_reload == ON_RELOAD_REPLACE)
	{
		if (entry->has_source)
			note_reloads(application, entry, &reconciled);
		note_archive(application, entry, &reconciled);
	}
	entry_changes_merge(entry, merge, &reconciled.contributions, reconciled.health_flags,
						reconciled.rebuilds);
}

static void
mark_ambiguous(Application *application)
{
	Merge *merge = merge_begin(application->refresh, NULL);
	const Survivor *marked = NULL;
	const ListCell *item;

	foreach (item, application->survivors)
	{
		const Survivor *survivor = lfirst(item);

		if (!version_buckets_have(application->reloaded, survivor->version, survivor->key->start) ||
			(marked != NULL && entry_compare(application->refresh->layout->grouping, marked->key,
											 survivor->key) == 0))
			continue;
		marked = survivor;

		const Stored *stored = merge_enter(merge, survivor->tier, survivor->key);

		merge_change(merge, &stored->contributions, stored->health_flags | HEALTH_RELOAD, false);
		count_in(&application->ambiguous, 1, survivor->key);
	}
	merge_end(merge);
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
					   entry_time_text(rollup, finding->buckets.first),
					   entry_time_text(rollup, finding->buckets.last)),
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
					   entry_time_text(rollup, finding->buckets.first),
					   entry_time_text(rollup, finding->buckets.last)),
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
					   entry_time_text(rollup, finding->buckets.first),
					   entry_time_text(rollup, finding->buckets.last)),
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
					   entry_time_text(rollup, finding->buckets.first),
					   entry_time_text(rollup, finding->buckets.last))));
}

static void
report_health_flags(const Rollup *rollup, int health_flags)
{
	if (health_flags & HEALTH_RETURNED)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" no longer counts the rows of a table that came back empty",
						rollup->name),
				 errdetail("It is not known whether the table was truncated before it was "
						   "detached, which would have kept them as history."),
				 errhint("To accept that, set on_reload with hc_alter_rollup.")));
	if (health_flags & HEALTH_ASSUMED)
		ereport(
			WARNING,
			(errcode(ERRCODE_WARNING),
			 errmsg("rollup \"%s\" took inserted rows for rows that had left, and counts them once",
					rollup->name),
			 errdetail("They look the same, but their times are dates or the starts of buckets, "
					   "and no primary key could be compared."),
			 errhint("To accept that, set on_reload with hc_alter_rollup. 'always add' counts "
					 "every row that is inserted from then on.")));
	if (health_flags & HEALTH_UNCOUNTED)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg("rollup \"%s\" lacks old rows of a table that was attached", rollup->name),
				 errdetail("They were deleted or updated before a refresh had read them."),
				 errhint("Refresh after attaching a table and before changing its old rows. To "
						 "accept the counts, set on_reload with hc_alter_rollup.")));
}

static void
report(const Application *application, const Collector *collector)
{
	const Rollup *rollup = application->refresh->rollup;

	if (application->lost.count > 0)
		report_lost(rollup, &application->lost);
	if (application->ambiguous.count > 0)
		report_ambiguous(rollup, &application->ambiguous);
	if (application->unapplied.count > 0)
		report_unapplied(rollup, &application->unapplied);
	if (application->discarded.count > 0)
		report_discarded(rollup, &application->discarded);
	if (collector->failed > 0)
		ereport(WARNING,
				(errcode(ERRCODE_WARNING),
				 errmsg_plural("rollup \"%s\" left out %lld row that it cannot take",
							   "rollup \"%s\" left out %lld rows that it cannot take",
							   collector->failed, rollup->name, (long long) collector->failed),
				 errhint("A write would have refused such a row. Correct it, and then "
						 "call hc_refresh_rollup with \"since\" and \"until\".")));
	report_health_flags(rollup, collector->health_flags);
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
apply_changes(RefreshContext *refresh, Collector *collector)
{
	Application application = {
		.refresh = refresh,
		.retired_until = retired_until(refresh->rollup),
		.reloaded = version_buckets_create(),
	};
	EntryChanges entry;

	collector_run(collector);
	refresh->queued = collector->queued;
	if (collector->settles)
	{
		spi_run(&refresh->spi, "UPDATE {store} SET doubts = 0 WHERE doubts <> 0");
		spi_advance(&refresh->spi);
	}

	Merge *merge = merge_begin(refresh, NULL);
	MemoryContext memory =
		AllocSetContextCreate(refresh->memory, "rollup entry changes", ALLOCSET_DEFAULT_SIZES);

	MemoryContextSwitchTo(memory);
	while (entry_changes_read(collector, &entry))
	{
		apply_entry(&application, merge, &entry);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(refresh->memory);
	merge_end(merge);
	sorter_end(collector->sorter);
	upkeep_finish_tiers(refresh);
	if (application.survivors != NIL)
		mark_ambiguous(&application);

	refresh->state.unapplied += application.unapplied.count;
	refresh->state.health_flags |=
		collector->health_flags | (collector->failed > 0 ? HEALTH_SKIPPED : 0);
	report(&application, collector);
}
