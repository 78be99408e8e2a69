/*
 * reread.c
 *		Reading a whole table again, after the meaning of a rollup's stored digests has changed.
 */
#include "postgres.h"

#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "rollup/sources/table/reread.h"
#include "rollup/sources/table/history/collector.h"
#include "rollup/sources/table/history/entry_changes.h"
#include "rollup/merge/upkeep.h"

/* Gives an entry its new contributions, and marks what to take.  Returns whether to rebuild it. */
typedef bool (*Reassign)(EntryChanges *entry, const Stored *stored, void *context);

static void
take_scanned(EntryChanges *entry, bool is_taken)
{
	for (int i = 0; i < entry->count; i++)
		entry->headers[i].is_taken = is_taken && entry->headers[i].kind == DELTA_SCANNED;
}

/* Reads the whole source, and shows each entry with its rows to "reassign". */
static void
refill_entries(RefreshContext *refresh, Collector *collector, const bool *fills, Reassign reassign,
			   void *context)
{
	EntryChanges entry;

	collector_run_all(collector,
					  floors_whole_buckets(collector->spi->rollup, &collector->floors, ALL_TIME));

	refresh->queued = collector->queued;

	Merge *merge = merge_begin(refresh, fills);
	MemoryContext memory =
		AllocSetContextCreate(refresh->memory, "rollup entry changes", ALLOCSET_DEFAULT_SIZES);

	MemoryContextSwitchTo(memory);
	while (entry_changes_read(collector, &entry))
	{
		const Stored *stored = merge_enter(merge, entry.tier, entry.key);

		contributions_add_all(&entry.contributions, &stored->contributions);

		const bool rebuilds = reassign(&entry, stored, context);

		if (rebuilds)
			take_scanned(&entry, true);
		entry_changes_merge(&entry, merge, rebuilds ? &entry.source : &entry.contributions,
							rebuilds ? 0 : stored->health_flags, rebuilds);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(refresh->memory);
	merge_end(merge);
	sorter_end(collector->sorter);
	upkeep_finish_tiers(refresh);
}

/*
 * The contributions of the partitions that are there get the digests of the new digest_version.  A
 * rollup that was made with "key" has skipped rows that now count, and is rebuilt where it can be.
 */
static bool
reassign_for_measures(EntryChanges *entry, const Stored *stored, void *has_new)
{
	for (int i = 0; i < entry->source.count; i++)
		contributions_set(&entry->contributions, entry->source.items[i].version,
						  entry->source.items[i].sum);
	take_scanned(entry, *(const bool *) has_new);
	return contributions_total(&entry->contributions).rows != stored->rows &&
		   !versions_have_history(entry->collector->versions, &entry->contributions);
}

void
table_refill_measures(RefreshContext *refresh, const bool *is_new)
{
	Collector collector = collector_for(refresh);
	bool has_new = false;

	for (int i = 0; i < refresh->rollup->nmeasures; i++)
		has_new |= is_new[i];
	collector.is_strict = has_new;
	refill_entries(refresh, &collector, is_new, reassign_for_measures, &has_new);
}

/*
 * Format 1 knew only how many rows an entry had counted.  Those that the source has are given to
 * their partitions, and the rest are history.  Entries that were never filled stay so.
 */
static bool
reassign_format1(EntryChanges *entry, const Stored *stored, void *history)
{
	const int64 present = contributions_total(&entry->source).rows;

	if (stored->segments == NIL || present > stored->rows)
		return stored->segments != NIL;
	contributions_add_all(&entry->contributions, &entry->source);
	contributions_add(&entry->contributions, CONTRIBUTION_FORMAT1, (RowSum){.rows = -present});
	if (present < stored->rows)
		*(Period *) history =
			periods_joined(*(Period *) history,
						   (Period){entry->key->start, entry_last(entry->collector->spi->rollup, 0,
																  entry->key->start)});
	return false;
}

/*
 * The times of that history are known only to the bucket.  So that new rows in its last bucket are
 * not taken for a reload, it is held to end before the upgrade, and to have been attached beside
 * the partitions that have rows.
 */
void
table_adopt_format1(const Rollup *rollup)
{
	SpiContext spi = spi_context_begin(rollup, GetLatestSnapshot());

	versions_add_format1(&spi);
	spi_context_end(&spi);

	RefreshContext *refresh = source_begin_refresh(rollup, GetLatestSnapshot());
	Collector collector = collector_for(refresh);
	PartitionVersion *history = versions_by_id(collector.versions, CONTRIBUTION_FORMAT1);
	const int64 now = entry_retired_until(rollup, &(Interval){0});
	int64 newest = PG_INT64_MIN;
	const ListCell *item;

	history->period = NO_PERIOD;
	refill_entries(refresh, &collector, NULL, reassign_format1, &history->period);
	foreach (item, collector.versions->all)
	{
		PartitionVersion *version = lfirst(item);

		if (version == history || version->rows == 0)
			continue;
		version->began = 0;
		newest = Max(newest, version->period.last);
	}
	if (newest > history->period.first)
		history->period.last = Min(history->period.last, newest - 1);
	if (now > history->period.first)
		history->period.last = Min(history->period.last, now - 1);
	history->is_changed = true;
	source_end_refresh(refresh);
}
