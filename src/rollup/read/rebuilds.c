/*
 * rebuilds.c
 *		Rebuilding from the source, for a reader, the entries that have changed since the refresh.
 *
 * The view does not name the source itself.  Otherwise every read would lock and plan all
 * partitions, and be costed, and JIT-compiled, as if it scanned them.
 *
 * The view asks for one entry at a time, and a source without a suitable index is scanned whole
 * for each.  So a query that keeps asking gets more at once: first all stale entries of the group,
 * and then those of all groups, as far as memory allows.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "rollup/definition/owner.h"
#include "rollup/rows/scan.h"
#include "rollup/tables/waiting.h"
#include "rollup/read/rebuilds.h"

/* After this many scans a query is taken to want all groups. */
#define SCANS_BEFORE_ALL 8

/* The entries of one scan, in their order. */
typedef struct RebuiltBatch
{
	MemoryContext memory;
	int tier;
	List *keys;
	Measured *measured;
	int64 *rows;
} RebuiltBatch;

struct Rebuilds
{
	int scans;
	RebuiltBatch latest;
	RebuiltBatch all; /* once it is made, whatever it lacks is rebuilt by itself */
};

typedef struct StaleKeys
{
	EntryReader *reader;
	int tier;
	MemoryContext memory;
	List *keys;
} StaleKeys;

static bool
note_stale(TupleTableSlot *row, void *context)
{
	StaleKeys *stale = context;
	const EntryReader *reader = stale->reader;
	const Delta *delta = delta_of_row(reader->layout, &reader->queue->columns, row);

	if (delta->kind != DELTA_LEFT || floors_base(&reader->floors, delta->key.start) != stale->tier)
		return true;

	const EntryKey key = entry_in_tier(reader->rollup, stale->tier, &delta->key);
	MemoryContext outer = MemoryContextSwitchTo(stale->memory);

	stale->keys = lappend(stale->keys, entry_copy(reader->layout->grouping, &key));
	MemoryContextSwitchTo(outer);
	return true;
}

typedef struct StaleSearch
{
	const EntryReader *reader;
	bool is_found;
} StaleSearch;

static bool
stop_at_stale(TupleTableSlot *row, void *context)
{
	StaleSearch *search = context;
	const EntryReader *reader = search->reader;

	search->is_found =
		delta_of_row(reader->layout, &reader->queue->columns, row)->kind == DELTA_LEFT;
	return !search->is_found;
}

bool
rebuilds_are_waiting(EntryReader *reader)
{
	StaleSearch search = {.reader = reader};

	waiting_visit(reader->queue->relid, reader->snapshot, stop_at_stale, &search);
	return search.is_found;
}

static List *
choose_keys(EntryReader *reader, int tier, const EntryKey *key, bool of_group, bool of_all)
{
	const EntryKey earliest = {PG_INT64_MIN, key->groups, key->nulls};
	StaleKeys stale = {reader, tier, CurrentMemoryContext,
					   list_make1(entry_copy(reader->layout->grouping, key))};

	if (of_all)
		waiting_visit(reader->queue->relid, reader->snapshot, note_stale, &stale);
	else if (of_group)
		entry_table_scan(reader->queue, reader->snapshot, tier, &earliest, PG_INT64_MAX, note_stale,
						 &stale);
	return entries_sorted(reader->layout->grouping, stale.keys);
}

/* Drops the keys that there is no room for, but never the first. */
static void
build_batch(EntryReader *reader, RebuiltBatch *batch)
{
	const Rollup *rollup = reader->rollup;
	const Size budget = (Size) maintenance_work_mem * 1024;
	const ListCell *item;

	owner_check_source(rollup);
	if (OidIsValid(rollup->source))
		LockRelationOid(rollup->source, AccessShareLock);
	owner_check_source(rollup);
	batch->measured = palloc(list_length(batch->keys) * sizeof(Measured));
	batch->rows = palloc(list_length(batch->keys) * sizeof(int64));

	SpiContext spi = spi_context_begin_reading(rollup);
	EntryScan *scan = entry_scan_begin(&spi, reader->layout, batch->tier, batch->keys);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup entry", ALLOCSET_DEFAULT_SIZES);
	int count = 0;

	foreach (item, batch->keys)
	{
		if (count > 0 && MemoryContextMemAllocated(batch->memory, false) > budget)
			break;

		MemoryContext outer = MemoryContextSwitchTo(memory);
		Builder *builder = builder_create(reader->layout, true, NULL);

		batch->rows[count] = entry_scan_read(scan, lfirst(item), builder).rows;

		const Measured measured = builder_finish(builder);

		MemoryContextSwitchTo(batch->memory);
		batch->measured[count++] = measured_copy(reader->layout, &measured);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(memory);
	}
	entry_scan_end(scan);
	spi_context_end(&spi);
	batch->keys = list_truncate(batch->keys, count);
}

static void
replace_batch(EntryReader *reader, RebuiltBatch *batch, int tier, const EntryKey *key,
			  bool of_group, bool of_all)
{
	RebuiltBatch next = {.tier = tier};

	if (batch->memory != NULL)
		MemoryContextDelete(batch->memory);
	*batch = next;
	next.memory = AllocSetContextCreate(reader->memory, "rollup rebuilds", ALLOCSET_DEFAULT_SIZES);

	MemoryContext outer = MemoryContextSwitchTo(next.memory);

	next.keys = choose_keys(reader, tier, key, of_group, of_all);
	build_batch(reader, &next);
	MemoryContextSwitchTo(outer);
	*batch = next;
}

static const Measured *
search_batch(const EntryReader *reader, const RebuiltBatch *batch, int tier, const EntryKey *key,
			 int64 *rows)
{
	const int place =
		batch->tier == tier ? entries_find(reader->layout->grouping, batch->keys, key) : -1;

	if (place < 0)
		return NULL;
	*rows = batch->rows[place];
	return &batch->measured[place];
}

const Measured *
rebuilds_find(EntryReader *reader, int tier, const EntryKey *key, int64 *rows)
{
	if (reader->rebuilds == NULL)
		reader->rebuilds = MemoryContextAllocZero(reader->memory, sizeof(Rebuilds));

	Rebuilds *rebuilds = reader->rebuilds;

	/* A batch may fill up before it comes to this entry, so later tries are for it alone. */
	for (int attempt = 0;; attempt++)
	{
		const Measured *found = search_batch(reader, &rebuilds->latest, tier, key, rows);

		if (found == NULL)
			found = search_batch(reader, &rebuilds->all, tier, key, rows);
		if (found != NULL)
			return found;

		const int scans = rebuilds->scans++;

		if (scans == SCANS_BEFORE_ALL)
			replace_batch(reader, &rebuilds->all, tier, key, true, true);
		else
			replace_batch(reader, &rebuilds->latest, tier, key,
						  attempt == 0 && scans > 0 && scans < SCANS_BEFORE_ALL, false);
	}
}
