/*
 * scan.c
 *		Reading rows of the source as deltas.
 *
 * SQL only finds the rows.  The measures' expressions are left to the encoder, as in a trigger.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "pg/scan/page_rows.h"
#include "rollup/rows/progress.h"
#include "rollup/rows/scan.h"
#include "rollup/rows/scope.h"
#include "rollup/rows/sorter.h"
#include "rollup/rows/encoder_try.h"
#include "rollup/rows/visit.h"

/* Rows are encoded this many at a time, since each call of encoder_try() takes a subtransaction. */
#define BLOCK_ROWS 128

typedef struct RowBlock
{
	SourceScan *scan;
	Encoder *encoder;
	Packer *packer;
	MemoryContext memory; /* of the rows */
	Oid partition;		  /* if one is read by itself; otherwise each row begins with its own */
	int *columns;		  /* where a row of the scan has each of the rollup's */
	IdentityColumns *identity; /* NULL if it is not wanted */
	int count;
	SourceRow rows[BLOCK_ROWS];
	PartitionFile places[BLOCK_ROWS];
	RowIdentity identities[BLOCK_ROWS];
	EncodedRow encoded[BLOCK_ROWS];
	Encoding outcomes[BLOCK_ROWS];
} RowBlock;

static void
pack_block(RowBlock *block)
{
	SourceScan *scan = block->scan;
	MemoryContext outer = MemoryContextSwitchTo(block->memory);

	if (block->count > 0)
		encoder_try(block->encoder, block->count, block->rows, block->encoded, block->outcomes);
	for (int i = 0; i < block->count; i++)
	{
		const PackedRow packed = {.row = &block->encoded[i],
								  .kind = DELTA_SCANNED,
								  .place = block->places[i],
								  .identity = block->identities[i],
								  .keeps_hashes = scan->keeps_hashes};

		/* The second attempt raises the error. */
		if (block->outcomes[i] == ENCODING_FAILED && scan->is_strict)
			(void) encoder_encode(block->encoder, &block->rows[i], &block->encoded[i]);
		scan->failed += block->outcomes[i] == ENCODING_FAILED;
		if (block->outcomes[i] != ENCODING_COUNTED)
			continue;
		packer_add(block->packer, &packed);
		if (scan->reports_progress)
			progress_count(PROGRESS_READ, 1);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextReset(block->memory);
	block->count = 0;
}

static void
take_row(TupleTableSlot *row, void *context)
{
	static const PartitionFile nowhere = {0};
	RowBlock *block = context;
	const SourceScan *scan = block->scan;
	const Oid relation =
		OidIsValid(block->partition) ? block->partition : DatumGetObjectId(row->tts_values[0]);
	const PartitionFile *place =
		scan->find_place ? scan->find_place(relation, scan->context) : &nowhere;
	const int ncolumns = list_length(scan->layout->rollup->columns);

	if (place == NULL)
		return;

	MemoryContext outer = MemoryContextSwitchTo(block->memory);
	SourceRow *copy = &block->rows[block->count];

	copy->values = palloc(ncolumns * (sizeof(Datum) + sizeof(bool)));
	copy->nulls = (bool *) (copy->values + ncolumns);
	for (int i = 0; i < ncolumns; i++)
	{
		const int column = block->columns[i];
		const FormData_pg_attribute *form = TupleDescAttr(row->tts_tupleDescriptor, column);

		copy->nulls[i] = row->tts_isnull[column];
		copy->values[i] = copy->nulls[i]
							  ? (Datum) 0
							  : datumCopy(row->tts_values[column], form->attbyval, form->attlen);
	}
	MemoryContextSwitchTo(outer);

	block->places[block->count] = *place;
	if (block->identity != NULL)
		block->identities[block->count] = identity_of_row(block->identity, row);
	if (++block->count == BLOCK_ROWS)
		pack_block(block);
}

static bool
visit_row(TupleTableSlot *row, void *context)
{
	take_row(row, context);
	return true;
}

/* The columns of a partition that take_row() looks at, as pull_varattnos() would give them. */
static Bitmapset *
needed_attributes(const RowBlock *block)
{
	const int first = FirstLowInvalidHeapAttributeNumber;
	Bitmapset *attributes = NULL;

	for (int i = 0; i < list_length(block->scan->layout->rollup->columns); i++)
		attributes = bms_add_member(attributes, block->columns[i] + 1 - first);
	for (int i = 0; block->identity != NULL && i < block->identity->count; i++)
		attributes = bms_add_member(attributes, block->identity->columns[i].number - first);
	return attributes;
}

/* Reads a heap as the batch scan does.  Not joining other scans keeps the order of rows fixed. */
static void
read_heap(RowBlock *block, Relation table)
{
	TableScanDesc scan =
		table_beginscan_strat(table, block->scan->spi->snapshot, 0, NULL, true, false);
	PageRows *page = page_rows_create(table, needed_attributes(block));
	TupleTableSlot *row = MakeSingleTupleTableSlot(RelationGetDescr(table), &TTSOpsVirtual);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup page", ALLOCSET_DEFAULT_SIZES);

	ExecStoreAllNullTuple(row);
	while (page_rows_next(page, scan))
	{
		MemoryContext outer = MemoryContextSwitchTo(memory);

		page_rows_read_columns(page, ALL_COLUMNS);
		for (int i = 0; i < page->selected.count; i++)
		{
			CHECK_FOR_INTERRUPTS();
			page_rows_store(page, page->selected.rows[i], row);
			take_row(row, block);
		}
		MemoryContextSwitchTo(outer);
		MemoryContextReset(memory);
	}
	MemoryContextDelete(memory);
	ExecDropSingleTupleTableSlot(row);
	page_rows_destroy(page);
	table_endscan(scan);
}

static void
read_partition(RowBlock *block)
{
	Relation table = table_open(block->partition, AccessShareLock);

	if (page_rows_can_read(table))
		read_heap(block, table);
	else
		table_visit_all(block->partition, block->scan->spi->snapshot, visit_row, block);
	table_close(table, NoLock);
}

/*
 * Chooses the columns of the rows' identities.  A query must select them after "selected" others,
 * and for that the result is their names, each after a comma.
 */
static char *
choose_identity(RowBlock *block, int selected)
{
	const Oid source = block->scan->layout->rollup->source;
	const bool is_query = !OidIsValid(block->partition);
	Relation table = table_open(is_query ? source : block->partition, AccessShareLock);
	StringInfoData names;

	initStringInfo(&names);
	block->identity = identity_columns(source, RelationGetDescr(table), CurrentMemoryContext);
	for (int i = 0; is_query && i < block->identity->count; i++)
	{
		AttrNumber *number = &block->identity->columns[i].number;

		appendStringInfo(&names, ", %s", quote_identifier(get_attname(source, *number, false)));
		*number = (AttrNumber) (selected + i + 1);
	}
	table_close(table, NoLock);
	return names.data;
}

/* The rollup's columns are in their order after tableoid, unless a partition is given. */
static void
read_rows(SourceScan *scan, Oid partition, const char *condition)
{
	const List *columns = scan->layout->rollup->columns;
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup scan", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	RowBlock *block = palloc0(sizeof(RowBlock));
	char *names = "";
	const ListCell *item;

	block->scan = scan;
	block->encoder = encoder_create(scan->layout);
	block->packer = packer_create(scan->layout, block->encoder, scan->sink, scan->context);
	block->memory = AllocSetContextCreate(memory, "rollup rows", ALLOCSET_DEFAULT_SIZES);
	block->partition = partition;
	block->columns = palloc(list_length(columns) * sizeof(int));
	foreach (item, columns)
	{
		/* The column may have been renamed since the rollup was loaded, but keeps its number. */
		const char *name = get_attname(scan->layout->rollup->source,
									   ((const SourceColumn *) lfirst(item))->number, false);
		const int position = foreach_current_index(item);

		block->columns[position] =
			OidIsValid(partition) ? get_attnum(partition, name) - 1 : position + 1;
		if (block->columns[position] < 0)
			elog(ERROR, "partition %u lacks the column \"%s\"", partition, name);
		names = psprintf("%s, %s", names, quote_identifier(name));
	}
	if (scan->find_place != NULL)
		names = psprintf("%s%s", names, choose_identity(block, list_length(columns) + 1));

	if (OidIsValid(partition))
		read_partition(block);
	else
		spi_stream(scan->spi, take_row, block,
				   "SELECT tableoid{columns} FROM {source} WHERE {condition}",
				   BIND("columns", names), BIND("condition", condition));
	pack_block(block);
	packer_flush(block->packer);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(memory);
}

void
scan_source(SourceScan *scan, const char *condition)
{
	read_rows(scan, InvalidOid, condition);
}

/* Whoever may read all of the source may read its partitions.  SQL tells anyone else why not. */
void
scan_partition(SourceScan *scan, Oid partition)
{
	const Oid source = scan->layout->rollup->source;

	if (get_rel_relkind(partition) == RELKIND_FOREIGN_TABLE ||
		pg_class_aclcheck(source, GetUserId(), ACL_SELECT) != ACLCHECK_OK ||
		check_enable_rls(source, InvalidOid, true) == RLS_ENABLED)
		scan_source(scan, psprintf("tableoid = '%u'", partition));
	else
		read_rows(scan, partition, NULL);
}

struct EntryScan
{
	const Layout *layout;
	int tier;
	Sorter *sorter;
	const Delta *next; /* NULL after the last */
};

EntryScan *
entry_scan_begin(const SpiContext *spi, const Layout *layout, int tier, const List *keys)
{
	EntryScan *scan = palloc(sizeof(EntryScan));
	Scope *scope = scope_create(layout);
	const ListCell *item;

	*scan = (EntryScan){.layout = layout, .tier = tier, .sorter = sorter_create(layout)};
	foreach (item, keys)
		scope_add_entry(scope, tier, lfirst(item));

	SourceScan source = {.spi = spi, .layout = layout, .sink = sorter_add, .context = scan->sorter};

	if (OidIsValid(layout->rollup->source))
		scan_source(&source, scope_in_source(scope));
	sorter_sort(scan->sorter);
	scan->next = sorter_next(scan->sorter);
	return scan;
}

RowSum
entry_scan_read(EntryScan *scan, const EntryKey *key, Builder *builder)
{
	RowSum sum = NO_ROWS;

	for (; scan->next != NULL; scan->next = sorter_next(scan->sorter))
	{
		const EntryKey found = entry_in_tier(scan->layout->rollup, scan->tier, &scan->next->key);
		const int order = entry_compare(scan->layout->grouping, &found, key);

		if (order > 0)
			break;
		if (order == 0)
		{
			builder_add_delta(builder, scan->next);
			sum = sum_plus(sum, scan->next->sum);
		}
	}
	return sum;
}

void
entry_scan_end(EntryScan *scan)
{
	sorter_end(scan->sorter);
}
