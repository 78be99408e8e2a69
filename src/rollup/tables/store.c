/*
 * store.c
 *		Reading and writing the segments of entries.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "storage/bufmgr.h"
#include "utils/datum.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/tables/store.h"

/* Digests of another digest_version mean nothing, and a segment that format 1 wrote has no
 * contributions at all. */
static Contributions
contributions_of_row(const EntryTable *store, const TupleTableSlot *row, int64 rows)
{
	const Columns *columns = &store->columns;
	Contributions contributions = {0};

	if (!row->tts_isnull[columns->contributions])
		return contributions_unpack(row->tts_values[columns->contributions],
									DatumGetInt32(row_value(row, columns->layout)) ==
										store->layout->rollup->digest_version);
	contributions_add(&contributions, CONTRIBUTION_FORMAT1, (RowSum){.rows = rows});
	return contributions;
}

Segment *
segment_of_row(const EntryTable *store, TupleTableSlot *row, bool with_contributions)
{
	const Rollup *rollup = store->layout->rollup;
	const Columns *columns = &store->columns;
	Segment *segment = palloc(sizeof(Segment) + rollup->nmeasures * sizeof(NullableDatum));

	*segment = (Segment){
		.start = entry_seconds(rollup, row_value(row, columns->bucket)),
		.number = DatumGetInt32(row_value(row, columns->part)),
		.rows = DatumGetInt64(row_value(row, columns->row_count)),
		.measured = {(NullableDatum *) (segment + 1),
					 DatumGetInt16(row_value(row, columns->stage))},
		.health_flags = DatumGetInt16(row_value(row, columns->health_flags)),
		.written = DatumGetInt64(row_value(row, columns->written)),
		.reopened = DatumGetInt16(row_value(row, columns->reopened)),
		.ticket = DatumGetInt64(row_value(row, columns->ticket)),
		.place = row->tts_tid,
	};
	if (with_contributions)
		segment->contributions = contributions_of_row(store, row, segment->rows);

	for (int i = 0; i < rollup->nmeasures; i++)
	{
		const int column = columns->measures[i];
		const FormData_pg_attribute *form = TupleDescAttr(row->tts_tupleDescriptor, column);
		NullableDatum *value = &segment->measured.values[i];

		value->isnull = row->tts_isnull[column];
		value->value = value->isnull
						   ? (Datum) 0
						   : datumCopy(row->tts_values[column], form->attbyval, form->attlen);
	}
	return segment;
}

void
stored_add(Stored *stored, Segment *segment)
{
	stored->segments = lappend(stored->segments, segment);
	if (stored->head == NULL || segment->number < stored->head->number)
		stored->head = segment;
	stored->rows += segment->rows;
	contributions_add_all(&stored->contributions, &segment->contributions);
	stored->health_flags |= segment->health_flags;
	stored->written = Max(stored->written, segment->written);
	stored->reopened = Max(stored->reopened, segment->reopened);
}

typedef struct Reading
{
	const EntryTable *store;
	Stored stored;
} Reading;

static bool
read_relation(TupleTableSlot *row, void *context)
{
	Reading *reading = context;

	stored_add(&reading->stored, segment_of_row(reading->store, row, true));
	return true;
}

Stored
store_read(EntryTable *store, Snapshot snapshot, int tier, const EntryKey *key)
{
	Reading reading = {.store = store};

	entry_table_scan(store, snapshot, tier, key, key->start, read_relation, &reading);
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
form_row(StoreWriter *writer, int tier, const EntryKey *key, const Segment *segment)
{
	const Layout *layout = writer->table->layout;
	const Columns *columns = &writer->table->columns;
	TupleTableSlot *row = ExecClearTuple(writer->row);

	ResetPerTupleExprContext(writer->executor);
	entry_to_row(layout, columns, key, row->tts_values, row->tts_isnull);
	set_value(row, columns->row_count, Int64GetDatum(segment->rows));
	set_value(row, columns->tier, Int16GetDatum((int16) tier));
	set_value(row, columns->part, Int32GetDatum(segment->number));
	set_value(row, columns->ticket, Int64GetDatum(writer->ticket));
	set_value(row, columns->stage, Int16GetDatum((int16) segment->measured.stage));
	set_value(row, columns->health_flags, Int16GetDatum((int16) segment->health_flags));
	set_value(row, columns->written, Int64GetDatum(segment->written));
	set_value(row, columns->reopened, Int16GetDatum((int16) segment->reopened));
	set_value(row, columns->layout, Int32GetDatum(layout->rollup->digest_version));
	set_value(row, columns->contributions, contributions_pack(&segment->contributions));
	for (int i = 0; i < layout->rollup->nmeasures; i++)
	{
		if (!segment->measured.values[i].isnull)
			set_value(row, columns->measures[i], segment->measured.values[i].value);
	}
	return ExecStoreVirtualTuple(row);
}

void
store_insert(StoreWriter *writer, int tier, const EntryKey *key, const Segment *segment)
{
	ExecSimpleRelationInsert(writer->target, writer->executor,
							 form_row(writer, tier, key, segment));
}

/* Sketches that are stored out of line stay where they are. */
void
store_update(StoreWriter *writer, int tier, const EntryKey *key, const Segment *segment)
{
	writer->old_row->tts_tid = segment->place;
	ExecSimpleRelationUpdate(writer->target, writer->executor, NULL, writer->old_row,
							 form_row(writer, tier, key, segment));
}

void
store_delete(StoreWriter *writer, const List *segments)
{
	const ListCell *item;

	foreach (item, segments)
	{
		writer->old_row->tts_tid = ((const Segment *) lfirst(item))->place;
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

bool
store_is_new(const StoreWriter *writer)
{
	return RelationGetNumberOfBlocks(writer->target->ri_RelationDesc) == 0;
}
