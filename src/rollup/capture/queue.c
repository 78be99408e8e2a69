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
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "executor/spi.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/capture/queue.h"
#include "rollup/definition/job.h"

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
insert_directly(Relation queue, const List *indexes, Datum *values, bool *nulls)
{
	HeapTuple tuple = heap_form_tuple(RelationGetDescr(queue), values, nulls);
	const ListCell *item;

	simple_heap_insert(queue, tuple);
	foreach (item, indexes)
	{
		Relation index = lfirst(item);
		Datum keys[INDEX_MAX_KEYS];
		bool null_keys[INDEX_MAX_KEYS];

		if (!index->rd_index->indisready)
			continue;
		for (int i = 0; i < index->rd_index->indnatts; i++)
		{
			keys[i] = values[index->rd_index->indkey.values[i] - 1];
			null_keys[i] = nulls[index->rd_index->indkey.values[i] - 1];
		}
		index_insert(index, keys, null_keys, &tuple->t_self, queue, UNIQUE_CHECK_NO, false, NULL);
	}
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

void
queue_insert_chunk(const EntryTable *queue, const Chunk *chunk, int64 ticket)
{
	const Columns *columns = &queue->columns;
	Datum *values = palloc(columns->count * (sizeof(Datum) + sizeof(bool)));
	bool *nulls = (bool *) (values + columns->count);

	chunk_to_row(queue->layout, columns, chunk, values, nulls);
	values[columns->ticket] = Int64GetDatum(ticket);
	nulls[columns->ticket] = false;
	queue_insert(queue->layout->rollup, columns->count, values, nulls);
}
