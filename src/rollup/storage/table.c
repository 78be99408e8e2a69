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
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "rollup/definition/sql.h"
#include "rollup/storage/packing.h"
#include "rollup/storage/table.h"

void
refuse_altered_table(const Rollup *rollup, Oid relid)
{
	ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("the columns of \"%s\", a table of rollup \"%s\", were altered",
						   get_rel_name(relid), rollup->name),
					errhint("Undo the change, or drop the rollup and create it again.")));
	pg_unreachable();
}

static int
find_column(const Rollup *rollup, Relation relation, const char *name, Oid type)
{
	const int number = SPI_fnumber(RelationGetDescr(relation), name);

	if (number <= 0 || SPI_gettypeid(RelationGetDescr(relation), number) != type)
		refuse_altered_table(rollup, RelationGetRelid(relation));
	return number - 1;
}

static void
find_store_columns(const Rollup *rollup, Relation store, Columns *columns)
{
	columns->row_count = find_column(rollup, store, "row_count", INT8OID);
	columns->tier = find_column(rollup, store, "tier", INT2OID);
	columns->part = find_column(rollup, store, "part", INT4OID);
	columns->stage = find_column(rollup, store, "stage", INT2OID);
	columns->doubts = find_column(rollup, store, "doubts", INT2OID);
	columns->written = find_column(rollup, store, "written", INT8OID);
	columns->reopened = find_column(rollup, store, "reopened", INT2OID);
	columns->layout = find_column(rollup, store, "layout", INT4OID);
	columns->shares = find_column(rollup, store, "shares", BYTEAOID);
}

EntryTable *
entry_table(const Layout *layout, RollupPart part, LOCKMODE mode)
{
	const Rollup *rollup = layout->rollup;
	Relation relation = table_open(rollup->parts[part], mode);
	EntryTable *table = palloc0(sizeof(EntryTable));
	Columns *columns = &table->columns;

	table->layout = layout;
	table->is_store = part == PART_STORE;
	table->relid = rollup->parts[part];

	columns->count = RelationGetDescr(relation)->natts;
	columns->bucket = find_column(rollup, relation, "bucket", rollup->time.type);
	columns->ticket = find_column(rollup, relation, "ticket", INT8OID);
	for (int group = 0; group < rollup->ngroups; group++)
		columns->groups[group] =
			find_column(rollup, relation, sql_group_name(group), rollup->groups[group].type);
	for (int i = 0; i < rollup->nmeasures; i++)
		columns->measures[i] =
			!table->is_store && measure_is_sketch(&rollup->measures[i])
				? NO_COLUMN
				: find_column(rollup, relation, sql_measure_name(i), rollup->measures[i].type);
	if (table->is_store)
		find_store_columns(rollup, relation, columns);
	else
	{
		columns->changes = find_column(rollup, relation, "changes", INT4OID);
		columns->chunk = find_column(rollup, relation, "chunk", BYTEAOID);
	}
	table_close(relation, NoLock);
	return table;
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

static bool
is_entry_index(const EntryTable *table, Relation index)
{
	if (index->rd_rel->relam != BTREE_AM_OID || !index->rd_index->indisvalid ||
		index->rd_index->indnkeyatts != index_width(table) ||
		RelationGetIndexPredicate(index) != NIL)
		return false;
	for (int position = 0; position < index_width(table); position++)
	{
		if (index->rd_index->indkey.values[position] != indexed_column(table, position) + 1 ||
			index->rd_indoption[position] != 0)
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
	const List *indexes = RelationGetIndexList(relation);
	const ListCell *item;

	table->indexed_groups = Min(rollup->ngroups, INDEX_MAX_KEYS - 1 - table->is_store);
	foreach (item, indexes)
	{
		Relation index = index_open(lfirst_oid(item), AccessShareLock);
		const int last = index_width(table) - 1;

		if (!OidIsValid(table->index) && is_entry_index(table, index))
		{
			for (int position = 0; position < last; position++)
				prepare_key(&table->keys[position], index, position, BTEqualStrategyNumber);
			prepare_key(&table->keys[last], index, last, BTGreaterEqualStrategyNumber);
			prepare_key(&table->keys[last + 1], index, last, BTLessEqualStrategyNumber);
			table->index = lfirst_oid(item);
		}
		index_close(index, NoLock);
	}
	MemoryContextSwitchTo(outer);

	if (!OidIsValid(table->index))
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("\"%s\", a table of rollup \"%s\", lacks its index",
						RelationGetRelationName(relation), rollup->name),
				 errhint("Finish the restore, or create an index on its groups%s and bucket.",
						 table->is_store ? ", tier" : "")));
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
	Relation relation = table_open(table->relid, NoLock);
	ScanKeyData keys[lengthof(table->keys)];

	if (!OidIsValid(table->index))
		find_index(table, relation);
	fill_keys(table, tier, first, last, keys);

	const int nkeys = index_width(table) + 1;
	Relation index = index_open(table->index, NoLock);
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

typedef bool (*RowFetcher)(TableScanDesc scan, ScanDirection direction, TupleTableSlot *row);

/* Each row is visited in a memory context that is reset for the next.  Ends the scan. */
static bool
visit_scan(TableScanDesc scan, RowFetcher fetch, RowVisitor visit, void *context)
{
	TupleTableSlot *row = table_slot_create(scan->rs_rd, NULL);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup row", ALLOCSET_DEFAULT_SIZES);
	bool goes_on = true;

	while (goes_on && fetch(scan, ForwardScanDirection, row))
	{
		MemoryContext outer = MemoryContextSwitchTo(memory);

		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(row);
		goes_on = visit(row, context);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(memory);
	}
	MemoryContextDelete(memory);
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	return goes_on;
}

void
table_visit_all(Oid relid, Snapshot snapshot, RowVisitor visit, void *context)
{
	Relation relation = table_open(relid, AccessShareLock);

	(void) visit_scan(table_beginscan_strat(relation, snapshot, 0, NULL, true, false),
					  table_scan_getnextslot, visit, context);
	table_close(relation, NoLock);
}

bool
table_visit_pages(Oid relid, Snapshot snapshot, const PageRange *range, RowVisitor visit,
				  void *context)
{
	Relation relation = table_open(relid, AccessShareLock);
	ItemPointerData first;
	ItemPointerData last;

	ItemPointerSet(&first, range->first, FirstOffsetNumber);
	ItemPointerSet(&last, range->last, MaxOffsetNumber);

	const bool goes_on = visit_scan(table_beginscan_tidrange(relation, snapshot, &first, &last),
									table_scan_getnextslot_tidrange, visit, context);

	table_close(relation, AccessShareLock);
	return goes_on;
}

Datum
row_value(const TupleTableSlot *row, int column)
{
	unpack_require(!row->tts_isnull[column]);
	return row->tts_values[column];
}

EntryKey *
entry_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row)
{
	const int count = layout->grouping->count;
	EntryKey *key = palloc(sizeof(EntryKey) + count * (sizeof(Datum) + sizeof(bool)));

	key->start = entry_seconds(layout->rollup, row_value(row, columns->bucket));
	key->groups = (Datum *) (key + 1);
	key->nulls = (bool *) (key->groups + count);
	for (int group = 0; group < count; group++)
	{
		key->groups[group] = row->tts_values[columns->groups[group]];
		key->nulls[group] = row->tts_isnull[columns->groups[group]];
	}
	return key;
}

/* Makes every other column NULL. */
void
entry_to_row(const Layout *layout, const Columns *columns, const EntryKey *key, Datum *values,
			 bool *nulls)
{
	memset(values, 0, columns->count * sizeof(Datum));
	memset(nulls, true, columns->count * sizeof(bool));
	values[columns->bucket] = entry_time(layout->rollup, key->start);
	nulls[columns->bucket] = false;
	for (int group = 0; group < layout->grouping->count; group++)
	{
		values[columns->groups[group]] = key->groups[group];
		nulls[columns->groups[group]] = key->nulls[group];
	}
}

int64
ticket_create(void)
{
	int64 ticket;

	if (!pg_strong_random(&ticket, sizeof(ticket)))
		elog(ERROR, "could not generate a random value");
	return ticket;
}
