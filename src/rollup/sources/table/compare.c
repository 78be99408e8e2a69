/*
 * compare.c
 *		Comparing a rollup with its table, for hc_check_rollup.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "rollup/sources/table/compare.h"
#include "rollup/sources/table/history/collector.h"
#include "rollup/sources/table/history/entry_changes.h"

/* Whether the partitions hold just what the entry has counted from them, and the rest is history.
 */
static bool
differs_by_history(const EntryChanges *entry, const Stored *stored)
{
	RowSum present = NO_ROWS;

	for (int i = 0; i < entry->contributions.count; i++)
	{
		const Contribution *contribution = &entry->contributions.items[i];

		if (version_is_present(versions_by_id(entry->collector->versions, contribution->version)))
			present = sum_plus(present, contribution->sum);
	}
	return sum_equal(present, contributions_total(&entry->source)) && stored->health_flags == 0 &&
		   sum_is_zero(contributions_get(&stored->contributions, CONTRIBUTION_STALE));
}

/* Changes that only wait for a refresh make no difference. */
static void
compare_entry(EntryChanges *entry, DifferenceSink sink, void *context)
{
	const Collector *collector = entry->collector;
	const Stored stored =
		store_read(collector->store, collector->spi->snapshot, entry->tier, entry->key);
	const RowSum leaving = contributions_get(&entry->contributions, CONTRIBUTION_STALE);
	const RowSum in_source = contributions_total(&entry->source);

	contributions_add_all(&entry->contributions, &stored.contributions);

	const RowSum counted = sum_minus(contributions_total(&entry->contributions), leaving);

	if (!sum_equal(counted, in_source))
		sink(&(Difference){entry->key, Max(counted.rows, 0), in_source.rows,
						   differs_by_history(entry, &stored)},
			 context);
}

void
table_compare(const SpiContext *spi, Period period, DifferenceSink sink, void *context)
{
	const Rollup *rollup = spi->rollup;
	const RollupState state = state_read(rollup, spi->snapshot);
	const Layout *layout = layout_create(rollup);
	Collector collector = {
		.spi = spi,
		.store = entry_table(layout, ROLLUP_STORE, AccessShareLock),
		.queue = entry_table(layout, ROLLUP_QUEUE, AccessShareLock),
		.versions = versions_load(spi, state.refreshes + 1),
		.floors = floors_of(rollup, state.kept_since),
	};
	EntryChanges entry;

	collector_run_all(&collector, floors_whole_buckets(rollup, &collector.floors, period));

	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry changes", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);

	while (entry_changes_read(&collector, &entry))
	{
		if (scope_has_time(collector.whole, entry.key->start))
			compare_entry(&entry, sink, context);
		entry_changes_replay(&entry, NULL, NULL);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(outer);
	sorter_end(collector.sorter);
}
