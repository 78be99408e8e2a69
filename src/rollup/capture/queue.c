/*
 * queue.c
 *		Appending to a rollup's queue.
 *
 * The queue is a heap with two B-tree indexes, so a row goes straight in: no plan, no change of
 * identity, and nobody's code.  If its owner has added a constraint, a trigger or another kind of
 * index, the row goes through an INSERT as the owner instead.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "executor/spi.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/capture/queue.h"
#include "rollup/definition/job.h"

/* Several pages' worth, and as many bytes as COPY holds back. */
#define MAX_BUFFERED_ROWS 256
#define MAX_BUFFERED_BYTES 65535

struct QueueBuffer
{
	const EntryTable *queue;
	int64 ticket;
	MemoryContext memory;
	TupleDesc descriptor; /* a copy, since the queue is open only during a flush */
	int count;
	Size bytes;
	TupleTableSlot *rows[MAX_BUFFERED_ROWS]; /* each is NULL until it is first needed */
};

static bool
is_plain_index(Relation index)
{
	return index->rd_rel->relam == BTREE_AM_OID && !index->rd_index->indisunique &&
		   !index->rd_index->indisexclusion &&
		   heap_attisnull(index->rd_indextuple, Anum_pg_index_indexprs, NULL) &&
		   heap_attisnull(index->rd_indextuple, Anum_pg_index_indpred, NULL);
}

/* Opens the indexes, and sets "*is_plain". */
static List *
open_indexes(Relation queue, bool *is_plain)
{
	const List *oids = RelationGetIndexList(queue);
	List *indexes = NIL;
	const ListCell *item;

	*is_plain = queue->rd_rel->relam == HEAP_TABLE_AM_OID && !queue->rd_rel->relispartition &&
				!queue->rd_rel->relrowsecurity && queue->trigdesc == NULL &&
				RelationGetDescr(queue)->constr == NULL;
	foreach (item, oids)
	{
		indexes = lappend(indexes, index_open(lfirst_oid(item), RowExclusiveLock));
		*is_plain = *is_plain && is_plain_index(llast(indexes));
	}
	return indexes;
}

static void
close_indexes(const List *indexes)
{
	const ListCell *item;

	foreach (item, indexes)
		index_close(lfirst(item), NoLock);
}

bool
queue_is_plain(Relation queue)
{
	bool is_plain;

	close_indexes(open_indexes(queue, &is_plain));
	return is_plain;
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

static void
insert_directly(Relation queue, const List *indexes, Datum *values, bool *nulls)
{
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(queue), values, nulls);
	const ListCell *item;

	simple_heap_insert(queue, tuple);
	foreach (item, indexes)
		index_row(queue, lfirst(item), values, nulls, &tuple->t_self);
}

static void
insert_as_owner(const Rollup *rollup, TupleDesc descriptor, const Datum *values, const bool *nulls)
{
	RollupJob job = job_begin(rollup, GetActiveSnapshot());
	Oid *types = palloc(descriptor->natts * sizeof(Oid));
	Datum *arguments = palloc(descriptor->natts * sizeof(Datum));
	char *list = "";
	int count = 0;

	for (int column = 0; column < descriptor->natts; column++)
	{
		if (TupleDescAttr(descriptor, column)->attisdropped)
			continue;
		if (!nulls[column])
		{
			types[count] = TupleDescAttr(descriptor, column)->atttypid;
			arguments[count++] = values[column];
		}
		list = psprintf("%s%s%s", list, list[0] ? ", " : "",
						nulls[column] ? "NULL" : psprintf("$%d", count));
	}
	if (SPI_execute_with_args(
			sql_expand(rollup, "INSERT INTO {queue} VALUES ({values})", BIND("values", list)),
			count, types, arguments, NULL, false, 0) < 0)
		elog(ERROR, "could not insert into the queue of rollup \"%s\"", rollup->name);
	job_end(&job);
}

void
queue_insert(const Rollup *rollup, int count, Datum *values, bool *nulls)
{
	Relation queue = table_open(rollup->parts[PART_QUEUE], NoLock);
	bool is_plain;
	const List *indexes = open_indexes(queue, &is_plain);

	/* Only DDL from a trigger in the middle of a statement gets here. */
	if (RelationGetDescr(queue)->natts != count)
		refuse_altered_table(rollup, RelationGetRelid(queue));
	if (is_plain)
		insert_directly(queue, indexes, values, nulls);
	else
		insert_as_owner(rollup, RelationGetDescr(queue), values, nulls);
	close_indexes(indexes);
	table_close(queue, NoLock);
}

/* Returns the values, and sets "*nulls". */
static Datum *
form_values(const EntryTable *queue, const Chunk *chunk, int64 ticket, bool **nulls)
{
	const Columns *columns = &queue->columns;
	Datum *values = palloc(columns->count * (sizeof(Datum) + sizeof(bool)));

	*nulls = (bool *) (values + columns->count);
	chunk_to_row(queue->layout, columns, chunk, values, *nulls);
	values[columns->ticket] = Int64GetDatum(ticket);
	(*nulls)[columns->ticket] = false;
	return values;
}

void
queue_insert_chunk(const EntryTable *queue, const Chunk *chunk, int64 ticket)
{
	bool *nulls;
	Datum *values = form_values(queue, chunk, ticket, &nulls);

	queue_insert(queue->layout->rollup, queue->columns.count, values, nulls);
}

QueueBuffer *
queue_buffer_create(const EntryTable *queue, int64 ticket)
{
	QueueBuffer *buffer = palloc0(sizeof(QueueBuffer));
	Relation relation = table_open(queue->relid, NoLock);

	if (RelationGetDescr(relation)->natts != queue->columns.count)
		refuse_altered_table(queue->layout->rollup, queue->relid);
	buffer->queue = queue;
	buffer->ticket = ticket;
	buffer->memory = CurrentMemoryContext;
	buffer->descriptor = CreateTupleDescCopy(RelationGetDescr(relation));
	table_close(relation, NoLock);
	return buffer;
}

void
queue_buffer_add(const Chunk *chunk, void *context)
{
	QueueBuffer *buffer = context;
	bool *nulls;
	Datum *values = form_values(buffer->queue, chunk, buffer->ticket, &nulls);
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

	const int width = buffer->descriptor->natts;
	MemoryContext scratch =
		AllocSetContextCreate(buffer->memory, "rollup queue rows", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	Relation queue = table_open(buffer->queue->relid, NoLock);
	bool is_plain;
	const List *indexes = open_indexes(queue, &is_plain);

	/* The queue was plain when the statement began, but a trigger may have altered it since. */
	if (is_plain && RelationGetDescr(queue)->natts == width)
		insert_together(queue, indexes, buffer->rows, buffer->count);
	else
	{
		for (int i = 0; i < buffer->count; i++)
			queue_insert(buffer->queue->layout->rollup, width, buffer->rows[i]->tts_values,
						 buffer->rows[i]->tts_isnull);
	}
	close_indexes(indexes);
	table_close(queue, NoLock);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(scratch);

	while (buffer->count > 0)
		ExecClearTuple(buffer->rows[--buffer->count]);
	buffer->bytes = 0;
}
