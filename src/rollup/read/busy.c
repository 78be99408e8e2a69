/*
 * busy.c
 *		Telling without a lookup that an entry is just one row of the store.
 *
 * An entry is busy if it has deltas or more than one segment.  Any other is its segment 0, whose
 * values a query can take as they are.  But no row says so of itself, and to ask the indexes of
 * both tables costs ten times as much as to read the row.  A chart reads half a million entries, of
 * which only those of the last minutes are busy.
 *
 * So the reader lists the busy entries of a tier once, and searches that list in memory.  They are
 * easy to find: every segment but the first is a working one, and those have an index of their own.
 *
 * Listing them at the start of every query would be wrong the other way.  A query for one group's
 * day must not pay for a backlog of a million deltas of other groups.  So the reader begins with
 * lookups, and tries to make the list whenever their number has grown fourfold.  It gives up as
 * soon as the attempt has cost about as much as the lookups so far.  Whichever way is the better,
 * the query spends at most a few times what that would have cost.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "rollup/read/busy.h"

/* Fewer lookups than this cost less than finding the two indexes. */
#define LOOKUPS_BEFORE_LISTING 8
#define LOOKUPS_GROWTH 4

/* Listing this many rows takes about as long as looking one entry up. */
#define ROWS_PER_LOOKUP 8

typedef struct BusyTier
{
	int64 lookups;
	int64 next_attempt; /* the number of lookups at which to make it */
	bool is_listed;
	List *keys; /* in the order of entry_compare() */
} BusyTier;

struct Busy
{
	int64 queue_lookups;
	bool queue_is_empty;
	BusyTier tiers[ROLLUP_MAX_TIERS];
};

typedef struct Listing
{
	EntryReader *reader;
	int tier;
	int64 rows_left;
	List *keys;
} Listing;

static Busy *
busy_of(EntryReader *reader)
{
	if (reader->busy == NULL)
	{
		reader->busy = MemoryContextAllocZero(reader->memory, sizeof(Busy));
		for (int tier = 0; tier < ROLLUP_MAX_TIERS; tier++)
			reader->busy->tiers[tier].next_attempt = LOOKUPS_BEFORE_LISTING;
	}
	return reader->busy;
}

/* Whether an index's predicate is "stage = 0". */
static bool
is_of_working_segments(const EntryTable *store, const List *predicate)
{
	const OpExpr *test = list_length(predicate) == 1 ? linitial(predicate) : NULL;

	if (test == NULL || !IsA(test, OpExpr) || test->opfuncid != F_INT24EQ)
		return false;

	const Var *column = linitial(test->args);
	const Const *value = lsecond(test->args);

	return IsA(column, Var) && column->varattno == store->columns.stage + 1 && IsA(value, Const) &&
		   !value->constisnull && DatumGetInt32(value->constvalue) == STAGE_WORKING;
}

/* One that has all deltas, or the working segments by tier.  NULL if it was dropped. */
static Relation
open_index(const EntryTable *table, Relation relation)
{
	const List *indexes = RelationGetIndexList(relation);
	const ListCell *item;

	foreach (item, indexes)
	{
		Relation index = index_open(lfirst_oid(item), AccessShareLock);
		const List *predicate = RelationGetIndexPredicate(index);

		if (index->rd_rel->relam == BTREE_AM_OID && index->rd_index->indisvalid &&
			(table->is_store ? is_of_working_segments(table, predicate) &&
								   index->rd_index->indkey.values[0] == table->columns.tier + 1
							 : predicate == NIL))
			return index;
		index_close(index, AccessShareLock);
	}
	return NULL;
}

static void
list_row(Listing *listing, const EntryTable *table, TupleTableSlot *row)
{
	const Layout *layout = table->layout;

	slot_getallattrs(row);
	if (table->is_store && DatumGetInt32(row_value(row, table->columns.part)) == 0)
		return;

	EntryKey *key = entry_of_row(layout, &table->columns, row);

	if (!table->is_store && listing->tier > 0)
		key->start = entry_start(layout->rollup, listing->tier, key->start);
	if (listing->keys == NIL || entry_compare(layout->grouping, llast(listing->keys), key) != 0)
		listing->keys = lappend(listing->keys, entry_copy(layout->grouping, key));
	pfree(key);
}

/* Returns whether it came to the end.  Dead rows count against the limit, as they take time too. */
static bool
list_table(Listing *listing, EntryTable *table)
{
	Relation relation = entry_table_open(table);
	Relation index = open_index(table, relation);
	bool is_complete = false;

	if (index != NULL)
	{
		TupleTableSlot *row = table_slot_create(relation, NULL);
		ScanKeyData key;

		ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_INT2EQ, Int16GetDatum((int16) listing->tier));

		IndexScanDesc scan = table_begin_index_scan(relation, index, listing->reader->snapshot,
													&key, table->is_store ? 1 : 0);

		while (!(is_complete = index_getnext_tid(scan, ForwardScanDirection) == NULL) &&
			   listing->rows_left-- > 0 &&
			   MemoryContextMemAllocated(CurrentMemoryContext, false) < (Size) work_mem * 1024)
		{
			CHECK_FOR_INTERRUPTS();
			if (index_fetch_heap(scan, row))
				list_row(listing, table, row);
		}
		index_endscan(scan);
		ExecDropSingleTupleTableSlot(row);
		index_close(index, NoLock);
	}
	table_close(relation, NoLock);
	return is_complete;
}

/* Returns false, and leaves nothing behind, if there is too much to list. */
static bool
try_listing(Listing *listing, bool with_store)
{
	EntryReader *reader = listing->reader;
	MemoryContext memory =
		AllocSetContextCreate(reader->memory, "rollup busy entries", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const bool is_complete =
		list_table(listing, reader->queue) && (!with_store || list_table(listing, reader->store));

	if (is_complete)
		listing->keys = entries_sorted(reader->layout->grouping, listing->keys);
	MemoryContextSwitchTo(outer);
	if (!is_complete)
		MemoryContextDelete(memory);
	return is_complete;
}

bool
busy_may_include(EntryReader *reader, int tier, const EntryKey *key)
{
	BusyTier *busy = &busy_of(reader)->tiers[tier];

	if (!busy->is_listed && ++busy->lookups == busy->next_attempt)
	{
		Listing listing = {
			.reader = reader, .tier = tier, .rows_left = busy->lookups * ROWS_PER_LOOKUP};

		busy->next_attempt *= LOOKUPS_GROWTH;
		busy->is_listed = try_listing(&listing, true);
		busy->keys = busy->is_listed ? listing.keys : NIL;
	}
	return !busy->is_listed ||
		   (busy->keys != NIL && entries_find(reader->layout->grouping, busy->keys, key) >= 0);
}

/* Wide buckets are always looked up, and an empty queue spares them half of that. */
bool
busy_queue_is_empty(EntryReader *reader)
{
	Busy *busy = busy_of(reader);

	if (++busy->queue_lookups == LOOKUPS_BEFORE_LISTING)
	{
		Listing listing = {.reader = reader,
						   .rows_left = (int64) LOOKUPS_BEFORE_LISTING * ROWS_PER_LOOKUP};

		busy->queue_is_empty = try_listing(&listing, false) && listing.keys == NIL;
	}
	return busy->queue_is_empty;
}
