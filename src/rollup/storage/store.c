/*
 * store.c
 *		Reading and writing the parts of entries.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "utils/datum.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/storage/store.h"

/* Digests of another layout mean nothing, and a part that format 1 wrote has no shares at all. */
static Shares
shares_of_row(const EntryTable *store, const TupleTableSlot *row, int64 rows)
{
	const Columns *columns = &store->columns;
	Shares shares = {0};

	if (!row->tts_isnull[columns->shares])
		return shares_unpack(row->tts_values[columns->shares],
							 DatumGetInt32(row_value(row, columns->layout)) ==
								 store->layout->rollup->layout);
	shares_add(&shares, SHARE_FORMAT1, (RowSum){.rows = rows});
	return shares;
}

Part *
part_of_row(const EntryTable *store, TupleTableSlot *row, bool with_shares)
{
	const Rollup *rollup = store->layout->rollup;
	const Columns *columns = &store->columns;
	Part *part = palloc(sizeof(Part) + rollup->nmeasures * sizeof(NullableDatum));

	*part = (Part){
		.start = entry_seconds(rollup, row_value(row, columns->bucket)),
		.number = DatumGetInt32(row_value(row, columns->part)),
		.rows = DatumGetInt64(row_value(row, columns->row_count)),
		.measured = {(NullableDatum *) (part + 1), DatumGetInt16(row_value(row, columns->stage))},
		.doubts = DatumGetInt16(row_value(row, columns->doubts)),
		.written = DatumGetInt64(row_value(row, columns->written)),
		.reopened = DatumGetInt16(row_value(row, columns->reopened)),
		.ticket = DatumGetInt64(row_value(row, columns->ticket)),
		.place = row->tts_tid,
	};
	if (with_shares)
		part->shares = shares_of_row(store, row, part->rows);

	for (int i = 0; i < rollup->nmeasures; i++)
	{
		const int column = columns->measures[i];
		const FormData_pg_attribute *form = TupleDescAttr(row->tts_tupleDescriptor, column);
		NullableDatum *value = &part->measured.values[i];

		value->isnull = row->tts_isnull[column];
		value->value = value->isnull
						   ? (Datum) 0
						   : datumCopy(row->tts_values[column], form->attbyval, form->attlen);
	}
	return part;
}

void
stored_add(Stored *stored, Part *part)
{
	stored->parts = lappend(stored->parts, part);
	if (stored->head == NULL || part->number < stored->head->number)
		stored->head = part;
	stored->rows += part->rows;
	shares_add_all(&stored->shares, &part->shares);
	stored->doubts |= part->doubts;
	stored->written = Max(stored->written, part->written);
	stored->reopened = Max(stored->reopened, part->reopened);
}

typedef struct Reading
{
	const EntryTable *store;
	Stored stored;
} Reading;

static bool
read_part(TupleTableSlot *row, void *context)
{
	Reading *reading = context;

	stored_add(&reading->stored, part_of_row(reading->store, row, true));
	return true;
}

Stored
store_read(EntryTable *store, Snapshot snapshot, int tier, const EntryKey *key)
{
	Reading reading = {.store = store};

	entry_table_scan(store, snapshot, tier, key, key->start, read_part, &reading);
	return reading.stored;
}

StoreWriter *
store_writer_open(EntryTable *store)
{
	Relation relation = entry_table_open(store);
	StoreWriter *writer = palloc(sizeof(StoreWriter));

	*writer = (StoreWriter){
		.table = store,
		.ticket = ticket_create(),
		.executor = CreateExecutorState(),
		.target = makeNode(ResultRelInfo),
		.row = MakeSingleTupleTableSlot(RelationGetDescr(relation), &TTSOpsVirtual),
		.old_row = MakeSingleTupleTableSlot(RelationGetDescr(relation), &TTSOpsVirtual),
	};
	writer->executor->es_snapshot = GetActiveSnapshot();
	InitResultRelInfo(writer->target, relation, 0, NULL, 0);
	ExecOpenIndices(writer->target, false);
	return writer;
}

static void
set_value(TupleTableSlot *row, int column, Datum value)
{
	row->tts_values[column] = value;
	row->tts_isnull[column] = false;
}

static TupleTableSlot *
form_row(StoreWriter *writer, int tier, const EntryKey *key, const Part *part)
{
	const Layout *layout = writer->table->layout;
	const Columns *columns = &writer->table->columns;
	TupleTableSlot *row = ExecClearTuple(writer->row);

	ResetPerTupleExprContext(writer->executor);
	entry_to_row(layout, columns, key, row->tts_values, row->tts_isnull);
	set_value(row, columns->row_count, Int64GetDatum(part->rows));
	set_value(row, columns->tier, Int16GetDatum((int16) tier));
	set_value(row, columns->part, Int32GetDatum(part->number));
	set_value(row, columns->ticket, Int64GetDatum(writer->ticket));
	set_value(row, columns->stage, Int16GetDatum((int16) part->measured.stage));
	set_value(row, columns->doubts, Int16GetDatum((int16) part->doubts));
	set_value(row, columns->written, Int64GetDatum(part->written));
	set_value(row, columns->reopened, Int16GetDatum((int16) part->reopened));
	set_value(row, columns->layout, Int32GetDatum(layout->rollup->layout));
	set_value(row, columns->shares, shares_pack(&part->shares));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (!part->measured.values[i].isnull)
			set_value(row, columns->measures[i], part->measured.values[i].value);
	}
	return ExecStoreVirtualTuple(row);
}

void
store_insert(StoreWriter *writer, int tier, const EntryKey *key, const Part *part)
{
	ExecSimpleRelationInsert(writer->target, writer->executor, form_row(writer, tier, key, part));
}

/* Sketches that are stored out of line stay where they are. */
void
store_update(StoreWriter *writer, int tier, const EntryKey *key, const Part *part)
{
	writer->old_row->tts_tid = part->place;
	ExecSimpleRelationUpdate(writer->target, writer->executor, NULL, writer->old_row,
							 form_row(writer, tier, key, part));
}

void
store_delete(StoreWriter *writer, const List *parts)
{
	const ListCell *item;

	foreach (item, parts)
	{
		writer->old_row->tts_tid = ((const Part *) lfirst(item))->place;
		ExecSimpleRelationDelete(writer->target, writer->executor, NULL, writer->old_row);
	}
}

void
store_writer_close(StoreWriter *writer)
{
	ExecDropSingleTupleTableSlot(writer->row);
	ExecDropSingleTupleTableSlot(writer->old_row);
	ExecCloseIndices(writer->target);
	table_close(writer->target->ri_RelationDesc, NoLock);
	FreeExecutorState(writer->executor);
}
