/*
 * table.c
 *		Direct access to a rollup's store and queue.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "rollup/definition/sql.h"
#include "rollup/tables/structure.h"
#include "rollup/tables/table.h"

/* structure_open() has made sure that the column exists. */
static int
find_column(Relation relation, const char *name)
{
	return SPI_fnumber(RelationGetDescr(relation), name) - 1;
}

static void
find_store_columns(Relation store, Columns *columns)
{
	columns->row_count = find_column(store, "row_count");
	columns->tier = find_column(store, "tier");
	columns->part = find_column(store, "part");
	columns->stage = find_column(store, "stage");
	columns->health_flags = find_column(store, "doubts");
	columns->written = find_column(store, "written");
	columns->reopened = find_column(store, "reopened");
	columns->layout = find_column(store, "layout");
	columns->contributions = find_column(store, "shares");
}

static Columns
find_columns(const Rollup *rollup, RollupRelation which, Relation relation)
{
	Columns columns = {
		.count = RelationGetDescr(relation)->natts,
		.bucket = find_column(relation, "bucket"),
		.ticket = find_column(relation, "ticket"),
	};

	for (int group = 0; group < rollup->ngroups; group++)
		columns.groups[group] = find_column(relation, sql_group_name(group));
	for (int i = 0; i < rollup->nmeasures; i++)
		columns.measures[i] = relation_has_measure(which, &rollup->measures[i])
								  ? find_column(relation, sql_measure_name(i))
								  : NO_COLUMN;
	if (which == ROLLUP_STORE)
		find_store_columns(relation, &columns);
	else
	{
		columns.changes = find_column(relation, "changes");
		columns.delta = find_column(relation, "chunk");
	}
	return columns;
}

EntryTable *
entry_table(const Layout *layout, RollupRelation which, LOCKMODE mode)
{
	const uint64 generation = structure_generation();
	Relation relation = structure_open(layout->rollup, which, mode);
	EntryTable *table = palloc0(sizeof(EntryTable));

	table->layout = layout;
	table->is_store = which == ROLLUP_STORE;
	table->relid = RelationGetRelid(relation);
	table->columns = find_columns(layout->rollup, which, relation);
	table->mode = mode;
	table->checked_at = generation;
	table_close(relation, NoLock);
	return table;
}

/* Rows that were formed for the old columns may be waiting, so no column may have moved. */
Relation
entry_table_open(EntryTable *table)
{
	const Rollup *rollup = table->layout->rollup;
	const RollupRelation which = table->is_store ? ROLLUP_STORE : ROLLUP_QUEUE;

	/* Taking the lock is what brings news of other sessions' changes, so it comes first. */
	LockRelationOid(table->relid, table->mode);

	const uint64 generation = structure_generation();

	if (generation == table->checked_at)
		return table_open(table->relid, NoLock);

	Relation relation = structure_open(rollup, which, table->mode);
	const Columns columns = find_columns(rollup, which, relation);

	if (memcmp(&columns, &table->columns, sizeof(Columns)) != 0)
		refuse_altered_table(rollup, table->relid, "They changed while the table was in use.");
	table->index = InvalidOid;
	table->checked_at = generation;
	return relation;
}

/* The table's column for a column of the index: the groups, the store's tier, and the bucket. */
static int
indexed_column(const EntryTable *table, int position)
{
	if (position < table->indexed_groups)
		return table->columns.groups[position];
	return table->is_store && position == table->indexed_groups ? table->columns.tier
																: table->columns.bucket;
}

static int
index_width(const EntryTable *table)
{
	return table->indexed_groups + table->is_store + 1;
}

/*
 * Whether a column of an index finds the same values equal as GROUP BY does.  One with
 * text_pattern_ops on a citext column, for example, would tell "Key" from "key".
 */
static bool
has_default_order(Relation index, int position, const FormData_pg_attribute *column)
{
	const TypeCacheEntry *type = lookup_type_cache(column->atttypid, TYPECACHE_BTREE_OPFAMILY);

	return index->rd_opfamily[position] == type->btree_opf &&
		   index->rd_opcintype[position] == type->btree_opintype &&
		   index->rd_indcollation[position] == column->attcollation &&
		   index->rd_indoption[position] == 0;
}

static bool
is_entry_index(const EntryTable *table, Relation relation, Relation index)
{
	if (index->rd_rel->relam != BTREE_AM_OID || !index->rd_index->indisvalid ||
		index->rd_index->indnkeyatts != index_width(table) ||
		RelationGetIndexPredicate(index) != NIL)
		return false;
	for (int position = 0; position < index_width(table); position++)
	{
		const int column = indexed_column(table, position);

		if (index->rd_index->indkey.values[position] != column + 1 ||
			!has_default_order(index, position, TupleDescAttr(RelationGetDescr(relation), column)))
			return false;
	}
	return true;
}

static void
prepare_key(ScanKey key, Relation index, int position, StrategyNumber strategy)
{
	const Oid type = index->rd_opcintype[position];
	const Oid comparison =
		get_opfamily_member(index->rd_opfamily[position], type, type, (int16) strategy);

	ScanKeyEntryInitialize(key, 0, (AttrNumber) (position + 1), strategy, InvalidOid,
						   index->rd_indcollation[position], get_opcode(comparison), (Datum) 0);
}

static void
find_index(EntryTable *table, Relation relation)
{
	const Rollup *rollup = table->layout->rollup;
	MemoryContext outer = MemoryContextSwitchTo(GetMemoryChunkContext(table));
	List *indexes = RelationGetIndexList(relation);
	const ListCell *item;

	table->indexed_groups = Min(rollup->ngroups, INDEX_MAX_KEYS - 1 - table->is_store);
	foreach (item, indexes)
	{
		Relation index = index_open(lfirst_oid(item), AccessShareLock);
		const int last = index_width(table) - 1;

		if (!OidIsValid(table->index) && is_entry_index(table, relation, index))
		{
			for (int position = 0; position < last; position++)
				prepare_key(&table->keys[position], index, position, BTEqualStrategyNumber);
			prepare_key(&table->keys[last], index, last, BTGreaterEqualStrategyNumber);
			prepare_key(&table->keys[last + 1], index, last, BTLessEqualStrategyNumber);
			table->index = lfirst_oid(item);
		}
		index_close(index, NoLock);
	}
	list_free(indexes);
	MemoryContextSwitchTo(outer);

	if (!OidIsValid(table->index))
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("\"%s\", a table of rollup \"%s\", lacks its index",
						RelationGetRelationName(relation), rollup->name),
				 errhint("Finish the restore, or create an index on its groups%s and bucket.",
						 table->is_store ? ", tier" : "")));
}

void
entry_table_check_index(EntryTable *table)
{
	Relation relation = entry_table_open(table);

	find_index(table, relation);
	table_close(relation, NoLock);
}

static void
fill_keys(const EntryTable *table, int tier, const EntryKey *first, int64 last, ScanKey keys)
{
	const Rollup *rollup = table->layout->rollup;
	const int width = index_width(table);

	memcpy(keys, table->keys, (width + 1) * sizeof(ScanKeyData));
	for (int group = 0; group < table->indexed_groups; group++)
	{
		if (first->nulls[group])
			ScanKeyEntryInitialize(&keys[group], SK_ISNULL | SK_SEARCHNULL,
								   (AttrNumber) (group + 1), InvalidStrategy, InvalidOid,
								   InvalidOid, InvalidOid, (Datum) 0);
		else
			keys[group].sk_argument = first->groups[group];
	}
	if (table->is_store)
		keys[width - 2].sk_argument = Int16GetDatum((int16) tier);
	keys[width - 1].sk_argument = entry_time(rollup, first->start);
	keys[width].sk_argument = entry_time(rollup, last);
}

IndexScanDesc
table_begin_index_scan(Relation relation, Relation index, Snapshot snapshot, ScanKey keys,
					   int nkeys)
{
#if PG_VERSION_NUM >= 180000
	IndexScanDesc scan = index_beginscan(relation, index, snapshot, NULL, nkeys, 0);
#else
	IndexScanDesc scan = index_beginscan(relation, index, snapshot, nkeys, 0);
#endif

	index_rescan(scan, keys, nkeys, NULL, 0);
	return scan;
}

static void
scan_index(EntryTable *table, Snapshot snapshot, int tier, const EntryKey *first, int64 last,
		   ScanDirection direction, RowVisitor visit, void *context)
{
	const Layout *layout = table->layout;
	Relation relation = entry_table_open(table);
	ScanKeyData keys[lengthof(table->keys)];

	if (!OidIsValid(table->index))
		find_index(table, relation);
	fill_keys(table, tier, first, last, keys);

	const int nkeys = index_width(table) + 1;
	Relation index = index_open(table->index, AccessShareLock);
	TupleTableSlot *row = table_slot_create(relation, NULL);
	IndexScanDesc scan = table_begin_index_scan(relation, index, snapshot, keys, nkeys);

	while (index_getnext_slot(scan, direction, row))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(row);
		if (table->indexed_groups < layout->grouping->count &&
			entry_compare_groups(layout->grouping, first,
								 entry_of_row(layout, &table->columns, row)) != 0)
			continue;
		if (!visit(row, context))
			break;
	}
	index_endscan(scan);
	ExecDropSingleTupleTableSlot(row);
	index_close(index, NoLock);
	table_close(relation, NoLock);
}

void
entry_table_scan(EntryTable *table, Snapshot snapshot, int tier, const EntryKey *first, int64 last,
				 RowVisitor visit, void *context)
{
	scan_index(table, snapshot, tier, first, last, ForwardScanDirection, visit, context);
}

typedef struct LastRow
{
	const EntryTable *table;
	int64 start;
	ItemPointerData place;
} LastRow;

/*
 * Equal keys are in the order of their places.  But the index may merge some into one tuple at any
 * moment, and a backward scan can return those in rising order, so go on while the places rise.
 */
static bool
note_last(TupleTableSlot *row, void *context)
{
	LastRow *last = context;
	const int64 start =
		entry_seconds(last->table->layout->rollup, row_value(row, last->table->columns.bucket));

	if (ItemPointerIsValid(&last->place) &&
		(start != last->start || ItemPointerCompare(&row->tts_tid, &last->place) < 0))
		return false;
	last->start = start;
	last->place = row->tts_tid;
	return true;
}

ItemPointerData
entry_table_last(EntryTable *table, Snapshot snapshot, int tier, const EntryKey *first, int64 last)
{
	LastRow found = {.table = table};

	ItemPointerSetInvalid(&found.place);
	scan_index(table, snapshot, tier, first, last, BackwardScanDirection, note_last, &found);
	return found.place;
}

typedef struct FirstRow
{
	const EntryTable *store;
	ItemPointerData place;
} FirstRow;

static bool
note_first(TupleTableSlot *row, void *context)
{
	FirstRow *first = context;

	if (DatumGetInt32(row_value(row, first->store->columns.part)) != 0)
		return true;
	first->place = row->tts_tid;
	return false;
}

ItemPointerData
entry_table_first(EntryTable *store, Snapshot snapshot, int tier, const EntryKey *first, int64 last)
{
	FirstRow found = {.store = store};

	ItemPointerSetInvalid(&found.place);
	scan_index(store, snapshot, tier, first, last, ForwardScanDirection, note_first, &found);
	return found.place;
}

int64
ticket_create(void)
{
	int64 ticket;

	if (!pg_strong_random(&ticket, sizeof(ticket)))
		elog(ERROR, "could not generate a random value");
	return ticket;
}
