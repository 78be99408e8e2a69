/*
 * collector.c
 *		Collecting all that a refresh must look at, as one sorted stream of deltas.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "rollup/sources/table/history/collector.h"
#include "rollup/rows/progress.h"
#include "rollup/rows/scan.h"
#include "rollup/tables/state.h"
#include "rollup/tables/waiting.h"

HTAB *
version_buckets_create(void)
{
	HASHCTL options = {.keysize = sizeof(VersionBucket),
					   .entrysize = sizeof(VersionBucket),
					   .hcxt = CurrentMemoryContext};

	return hash_create("rollup buckets", 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

void
version_buckets_add(HTAB *set, int32 version, int64 start)
{
	(void) hash_search(set, &(VersionBucket){version, start}, HASH_ENTER, NULL);
}

bool
version_buckets_have(HTAB *set, int32 version, int64 start)
{
	return hash_search(set, &(VersionBucket){version, start}, HASH_FIND, NULL) != NULL;
}

/* Adds a delta to the stream unless it has expired.  New rows are also noted as arrivals. */
static void
add_delta(Collector *collector, const Delta *delta, bool is_new)
{
	const int base = floors_base(&collector->floors, delta->key.start);

	if (base < 0)
		return;

	PartitionVersion *version = versions_at(collector->versions, &delta->place);
	const EntryKey key =
		base == 0 ? delta->key : entry_in_tier(collector->spi->rollup, base, &delta->key);

	version_note_rows(version, delta);
	version->written_at = Max(version->written_at, delta->written_at);
	if (delta->kind == DELTA_LEFT || delta->kind == DELTA_AGED)
	{
		version->growth -= delta->sum.rows;
		version->has_losses = true;
	}
	else if (delta->kind != DELTA_SCANNED && delta->kind != DELTA_AMENDED)
		version->growth += delta->sum.rows;
	if (is_new)
	{
		*(delta->kind == DELTA_JOINED ? &version->queued : &version->scanned) += delta->sum.rows;
		version_buckets_add(collector->arrivals, version->id, key.start);
	}

	/* Rows that have left a new partition version must have arrived in it first. */
	if (is_new || !version->is_stored)
		version->arrivals = periods_joined(version->arrivals, (Period){delta->first, delta->last});
	if (delta->kind == DELTA_LEFT)
		scope_add_entry(collector->changed, base, &key);
	sorter_add(delta, collector->sorter);
}

static bool
take_queued(TupleTableSlot *row, void *context)
{
	Collector *collector = context;
	const Delta *delta = delta_of_row(collector->queue->layout, &collector->queue->columns, row);

	collector->changes += delta->changes;
	if (delta->kind == DELTA_JOINED)
		collector->queued = periods_joined(collector->queued, (Period){delta->first, delta->last});
	if (delta_is_queued(delta->kind))
		add_delta(collector, delta, delta->kind == DELTA_JOINED);
	return true;
}

static void
take_new(const Delta *delta, void *collector)
{
	add_delta(collector, delta, true);
}

static void
take_known(const Delta *delta, void *collector)
{
	add_delta(collector, delta, false);
}

/* Passes over partitions that are read already, or were attached since the snapshot. */
static const PartitionFile *
find_unread_place(Oid relation, void *context)
{
	const PartitionVersion *version =
		versions_present(((const Collector *) context)->versions, relation);

	return version != NULL && !version->is_scanned ? &version->place : NULL;
}

/* TRUNCATE and DROP ignore snapshots, so an older one cannot read what they took. */
static SourceScan
begin_scan(Collector *collector, DeltaSink sink)
{
	if (collector->versions->is_outdated)
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("a partition of the source of rollup \"%s\" was concurrently "
							   "truncated or removed",
							   collector->spi->rollup->name)));
	return (SourceScan){
		.spi = collector->spi,
		.layout = collector->store->layout,
		.sink = sink,
		.find_place = find_unread_place,
		.context = collector,
		.is_strict = collector->is_strict,
		.reports_progress = true,
	};
}

static bool
count_row(TupleTableSlot *row, void *left)
{
	(void) row;
	return --*(int64 *) left >= 0;
}

/* Whether a new partition has just the rows that the queue has for it, as most do. */
static bool
came_empty(const Collector *collector, const PartitionVersion *version)
{
	int64 left = version->queued;

	if (version->has_losses || collector->versions->is_outdated ||
		get_rel_relkind(version->place.relation) == RELKIND_FOREIGN_TABLE)
		return false;
	table_visit_all(version->place.relation, collector->spi->snapshot, count_row, &left);
	return left == 0;
}

static void
scan_new_partitions(Collector *collector)
{
	const PartitionVersions *versions = collector->versions;
	bool has_history = false;
	const ListCell *item;

	foreach (item, versions->all)
		has_history |= !version_is_present(lfirst(item));
	foreach (item, versions->all)
	{
		PartitionVersion *version = lfirst(item);

		if (!version_is_present(version) || version->began != versions->refresh ||
			came_empty(collector, version))
			continue;

		SourceScan scan = begin_scan(collector, take_new);

		scan.keeps_hashes = has_history;
		scan_partition(&scan, version->place.relation);
		version->is_scanned = true;
		collector->failed += scan.failed;
	}
}

static void
suspect_unlogged(Collector *collector)
{
	const ListCell *item;

	foreach (item, collector->versions->all)
	{
		const PartitionVersion *version = lfirst(item);

		if (version_is_present(version) && OidIsValid(relation_storage(version->place.relation)) &&
			get_rel_persistence(version->place.relation) == RELPERSISTENCE_UNLOGGED)
			scope_add_period(
				collector->whole,
				floors_whole_buckets(collector->spi->rollup, &collector->floors, version->period));
	}
}

/* Where rows arrive in place of others, the whole bucket is compared with the source. */
static void
widen_to_reloads(Collector *collector)
{
	const bool replaces = collector->spi->rollup->on_reload == ON_RELOAD_REPLACE;
	HASH_SEQ_STATUS scan;
	const VersionBucket *arrival;

	hash_seq_init(&scan, collector->arrivals);
	while ((arrival = hash_seq_search(&scan)) != NULL)
	{
		const PartitionVersion *version =
			versions_by_id(collector->versions, (int32) arrival->version);
		const ListCell *item;

		if (version->predecessors == NIL)
			continue;

		const Period bucket = floors_whole_buckets(collector->spi->rollup, &collector->floors,
												   (Period){arrival->start, arrival->start});

		foreach (item, version->predecessors)
		{
			const Predecessor *earlier = lfirst(item);

			if (!earlier->is_reload || !periods_overlap(earlier->version->period, bucket))
				continue;
			scope_add_period(collector->whole, bucket);
			if (replaces && earlier->overlap == OVERLAP_SUCCESSOR &&
				succession_is_later(version, earlier->version))
				version_buckets_add(collector->replaced, earlier->version->id, arrival->start);
		}
	}
}

static bool
has_successor(const PartitionVersions *versions, const PartitionVersion *earlier)
{
	const ListCell *item;

	foreach (item, versions->all)
	{
		const PartitionVersion *later = lfirst(item);

		if (later != earlier &&
			(later->began >= earlier->ended || bounds_have_default(later->bounds)) &&
			bounds_overlap(later->bounds, earlier->bounds,
						   periods_overlap(later->period, earlier->period)) >= OVERLAP_UNSURE)
			return true;
	}
	return false;
}

/* Drops the history that a reload in doubt may have been meant to replace. */
static void
take_doubted(TupleTableSlot *row, void *context)
{
	Collector *collector = context;
	const int64 start = entry_seconds(collector->spi->rollup, row_value(row, 1));
	const Period bucket =
		floors_whole_buckets(collector->spi->rollup, &collector->floors, (Period){start, start});
	const ListCell *item;

	if (floors_base(&collector->floors, start) != DatumGetInt16(row_value(row, 0)))
		return;
	scope_add_period(collector->whole, bucket);
	foreach (item, collector->versions->all)
	{
		const PartitionVersion *version = lfirst(item);

		if (!version_is_present(version) && periods_overlap(version->period, bucket) &&
			has_successor(collector->versions, version))
			version_buckets_add(collector->replaced, version->id, start);
	}
}

static void
take_stored(TupleTableSlot *row, void *context)
{
	Collector *collector = context;
	const Rollup *rollup = collector->spi->rollup;
	const Delta visit = {
		.kind = DELTA_VISIT,
		.key = {entry_seconds(rollup, row_value(row, 1)), &row->tts_values[2], &row->tts_isnull[2]},
	};

	if (floors_base(&collector->floors, visit.key.start) == DatumGetInt16(row_value(row, 0)) &&
		scope_has_time(collector->whole, visit.key.start))
		sorter_add(&visit, collector->sorter);
}

static void
begin_collector(Collector *collector)
{
	const Layout *layout = collector->store->layout;

	collector->queued = NO_PERIOD;
	collector->sorter = sorter_create(layout);
	collector->whole = scope_create(layout);
	collector->changed = scope_create(layout);
	collector->arrivals = version_buckets_create();
	collector->replaced = version_buckets_create();
	progress_begin(layout->rollup);
	waiting_visit(collector->queue->relid, collector->spi->snapshot, take_queued, collector);
}

/*
 * Reads the rows that are in scope.  For some buckets that takes a query, so that the planner can
 * prune partitions and use an index.  All of the source is faster to read a page at a time.
 */
static void
scan_scope(Collector *collector)
{
	SourceScan scan = begin_scan(collector, take_known);
	const ListCell *item;

	if (!scope_has_all_time(collector->whole))
		scan_source(&scan, psprintf("(%s) OR (%s)", scope_in_source(collector->whole),
									scope_in_source(collector->changed)));
	else
	{
		foreach (item, collector->versions->all)
		{
			const PartitionVersion *version = lfirst(item);

			if (version_is_present(version) && !version->is_scanned)
				scan_partition(&scan, version->place.relation);
		}
	}
	collector->failed += scan.failed;
}

static void
finish_collector(Collector *collector)
{
	const SpiContext *spi = collector->spi;

	if (OidIsValid(spi->rollup->source) &&
		!(scope_is_empty(collector->whole) && scope_is_empty(collector->changed)))
		scan_scope(collector);
	for (int tier = 0; tier < collector->floors.count && !scope_is_empty(collector->whole); tier++)
	{
		if (tier == 0 || collector->floors.start[tier] < collector->floors.start[tier - 1])
			spi_stream(
				spi, take_stored, collector,
				"SELECT tier, {entry} FROM {store} WHERE tier = {tier} AND part = 0 AND {scope}",
				BIND("tier", sql_integer(tier)), BIND("scope", scope_in_store(collector->whole)));
	}
	sorter_sort(collector->sorter);
}

void
collector_run(Collector *collector)
{
	begin_collector(collector);
	scan_new_partitions(collector);

	Succession succession = {collector->versions, &collector->floors, collector->whole, 0};

	succession_find_endings(&succession);
	succession_find_predecessors(&succession);
	collector->health_flags |= succession.health_flags;
	widen_to_reloads(collector);
	if (collector->saw_crash)
		suspect_unlogged(collector);
	if (collector->settles && collector->spi->rollup->on_reload == ON_RELOAD_REPLACE)
		spi_stream(collector->spi, take_doubted, collector,
				   "SELECT DISTINCT tier, bucket FROM {store}"
				   " WHERE doubts <> 0 AND doubts & {reload} <> 0",
				   BIND("reload", psprintf("%d", HEALTH_RELOAD)));
	scope_add_period(collector->whole, collector->rebuilt);
	finish_collector(collector);
}

void
collector_run_all(Collector *collector, Period period)
{
	begin_collector(collector);
	scope_add_period(collector->whole, period);
	finish_collector(collector);
}

Collector
collector_for(const RefreshContext *refresh)
{
	return (Collector){
		.spi = &refresh->spi,
		.store = refresh->store,
		.queue = refresh->queue,
		.versions = refresh->source_state,
		.floors = refresh->floors,
		.rebuilt = NO_PERIOD,
	};
}
