/*
 * queue.c
 *		Appending to a rollup's queue.
 *
 * A row goes straight into the heap and its indexes, with no plan and no change of identity.  That
 * is safe because structure.c refuses whatever else the owner could put on the queue, such as a
 * trigger, a constraint or an index on an expression.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_index.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "rollup/tables/queue.h"

/* Several pages' worth, and as many bytes as COPY holds back. */
#define MAX_BUFFERED_ROWS 256
#define MAX_BUFFERED_BYTES 65535

struct QueueBuffer
{
	EntryTable *queue;
	int64 ticket;
	MemoryContext memory;
	TupleDesc descriptor; /* a copy, since the queue is open only during a flush */
	int count;
	Size bytes;
	TupleTableSlot *rows[MAX_BUFFERED_ROWS]; /* each is NULL until it is first needed */
};

static List *
open_indexes(Relation queue)
{
	const List *oids = RelationGetIndexList(queue);
	List *indexes = NIL;
	const ListCell *item;

	foreach (item, oids)
		indexes = lappend(indexes, index_open(lfirst_oid(item), RowExclusiveLock));
	return indexes;
}

static void
close_indexes(const List *indexes)
{
	const ListCell *item;

	foreach (item, indexes)
		index_close(lfirst(item), NoLock);
}

static void
index_row(Relation queue, Relation index, const Datum *values, const bool *nulls, ItemPointer place)
{
	Datum keys[INDEX_MAX_KEYS];
	bool null_keys[INDEX_MAX_KEYS];

	if (!index->rd_index->indisready)
		return;
	for (int i = 0; i < index->rd_index->indnatts; i++)
	{
		keys[i] = values[index->rd_index->indkey.values[i] - 1];
		null_keys[i] = nulls[index->rd_index->indkey.values[i] - 1];
	}
	index_insert(index, keys, null_keys, place, queue, UNIQUE_CHECK_NO, false, NULL);
}

void
queue_insert(Relation queue, Datum *values, bool *nulls)
{
	const List *indexes = open_indexes(queue);
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(queue), values, nulls);
	const ListCell *item;

	simple_heap_insert(queue, tuple);
	foreach (item, indexes)
		index_row(queue, lfirst(item), values, nulls, &tuple->t_self);
	close_indexes(indexes);
}

/* Returns the values, and sets "*nulls". */
static Datum *
form_values(const EntryTable *queue, const Delta *delta, int64 ticket, bool **nulls)
{
	const Columns *columns = &queue->columns;
	Datum *values = palloc(columns->count * (sizeof(Datum) + sizeof(bool)));

	*nulls = (bool *) (values + columns->count);
	delta_to_row(queue->layout, columns, delta, values, *nulls);
	values[columns->ticket] = Int64GetDatum(ticket);
	(*nulls)[columns->ticket] = false;
	return values;
}

void
queue_insert_delta(EntryTable *queue, const Delta *delta, int64 ticket)
{
	bool *nulls;
	Datum *values = form_values(queue, delta, ticket, &nulls);
	Relation relation = entry_table_open(queue);

	queue_insert(relation, values, nulls);
	table_close(relation, NoLock);
}

QueueBuffer *
queue_buffer_create(EntryTable *queue, int64 ticket)
{
	QueueBuffer *buffer = palloc0(sizeof(QueueBuffer));
	Relation relation = entry_table_open(queue);

	buffer->queue = queue;
	buffer->ticket = ticket;
	buffer->memory = CurrentMemoryContext;
	buffer->descriptor = CreateTupleDescCopy(RelationGetDescr(relation));
	table_close(relation, NoLock);
	return buffer;
}

void
queue_buffer_add(const Delta *delta, void *context)
{
	QueueBuffer *buffer = context;
	bool *nulls;
	Datum *values = form_values(buffer->queue, delta, buffer->ticket, &nulls);
	MemoryContext outer = MemoryContextSwitchTo(buffer->memory);
	HeapTuple tuple = heap_form_tuple(buffer->descriptor, values, nulls);

	if (buffer->rows[buffer->count] == NULL)
		buffer->rows[buffer->count] =
			MakeSingleTupleTableSlot(buffer->descriptor, &TTSOpsHeapTuple);
	MemoryContextSwitchTo(outer);

	slot_getallattrs(ExecStoreHeapTuple(tuple, buffer->rows[buffer->count++], true));
	buffer->bytes += tuple->t_len;
	if (buffer->count == MAX_BUFFERED_ROWS || buffer->bytes >= MAX_BUFFERED_BYTES)
		queue_buffer_flush(buffer);
}

/* One index at a time, so that its pages stay in the processor's cache. */
static void
insert_together(Relation queue, const List *indexes, TupleTableSlot **rows, int count)
{
	const ListCell *item;

	heap_multi_insert(queue, rows, count, GetCurrentCommandId(true), 0, NULL);
	foreach (item, indexes)
	{
		for (int i = 0; i < count; i++)
			index_row(queue, lfirst(item), rows[i]->tts_values, rows[i]->tts_isnull,
					  &rows[i]->tts_tid);
	}
}

void
queue_buffer_flush(QueueBuffer *buffer)
{
	if (buffer->count == 0)
		return;

	MemoryContext scratch =
		AllocSetContextCreate(buffer->memory, "rollup queue rows", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	Relation queue = entry_table_open(buffer->queue);
	const List *indexes = open_indexes(queue);

	insert_together(queue, indexes, buffer->rows, buffer->count);
	close_indexes(indexes);
	table_close(queue, NoLock);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(scratch);

	while (buffer->count > 0)
		ExecClearTuple(buffer->rows[--buffer->count]);
	buffer->bytes = 0;
}
