/*
 * queue.c
 *		Appending to a rollup's queue.
 *
 * The queue is a heap with no index, constraint or trigger, so a row goes straight in: no plan,
 * no change of identity, and nobody's code.  If its owner has added any of those, the row goes
 * through an INSERT as the owner instead.
 *
 * During an INSERT or COPY on the source, rows are written a batch at a time, which logs one WAL
 * record for a page instead of one for a row.  A batch belongs to the subtransaction that began
 * the statement, and takes rows and is written only there, so it commits or aborts with them.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "executor/tuptable.h"
#include "lib/stringinfo.h"
#include "utils/acl.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/job.h"
#include "rollup/owner.h"
#include "rollup/queue.h"
#include "rollup/sql.h"

/* A small statement is not worth the slots. */
#define ROWS_BEFORE_BATCHING 8
#define BATCH_ROWS 1000
#define BATCH_BYTES (256 * 1024)

typedef struct Batch
{
	Oid queue;
	SubTransactionId subtransaction;
	int64 rows_seen;
	MemoryContext memory; /* NULL until the first row is held back */
	TupleDesc descriptor;
	TupleTableSlot **slots;
	BulkInsertState bulk; /* once there has been a full batch */
	int nrows;
	Size nbytes;
} Batch;

/* The open batches, at most one for a queue, in TopTransactionContext. */
static List *batches = NIL;

static Oid
column_type(const Rollup *rollup, int column)
{
	switch (column)
	{
		case QUEUE_RELATION:
			return REGCLASSOID;
		case QUEUE_DELTA:
			return INT4OID;
		case QUEUE_TICKET:
		case QUEUE_INPUTS + INPUT_WEIGHT:
			return INT8OID;
		case QUEUE_BUCKET:
			return rollup->inputs[INPUT_TIME].type;
		default:
			return rollup->inputs[column - QUEUE_INPUTS].type;
	}
}

void
queue_check(const Rollup *rollup, Relation queue)
{
	TupleDesc descriptor = RelationGetDescr(queue);
	bool fits = descriptor->natts == QUEUE_INPUTS + rollup->ninputs;

	/* Writers go on while a superuser's rollup is handed over one relation at a time. */
	if (!has_privs_of_role(rollup->owner, queue->rd_rel->relowner))
		owner_check_parts(rollup);

	for (int column = 0; fits && column < descriptor->natts; column++)
		fits = TupleDescAttr(descriptor, column)->atttypid == column_type(rollup, column);
	if (!fits)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("the columns of \"%s\", the queue of rollup \"%s\", were altered",
							   RelationGetRelationName(queue), rollup->name),
						errhint("Drop the rollup and create it again.")));
}

static bool
is_bare_heap(Relation queue)
{
	return queue->rd_rel->relam == HEAP_TABLE_AM_OID && !queue->rd_rel->relhasindex &&
		   !queue->rd_rel->relispartition && !queue->rd_rel->relrowsecurity &&
		   queue->trigdesc == NULL && RelationGetDescr(queue)->constr == NULL;
}

static void
insert_as_owner(Oid definition, QueueRow *row)
{
	/* Loaded afresh: the owner's code could cause the caller's copy to be replaced. */
	const Rollup *rollup = rollup_load(definition);
	RollupJob job = job_begin(rollup, GetActiveSnapshot());
	int ncolumns = QUEUE_INPUTS + rollup->ninputs;
	Oid types[QUEUE_MAX_COLUMNS];
	char nulls[QUEUE_MAX_COLUMNS];
	StringInfoData parameters;

	initStringInfo(&parameters);
	for (int column = 0; column < ncolumns; column++)
	{
		types[column] = column_type(rollup, column);
		nulls[column] = row->nulls[column] ? 'n' : ' ';
		appendStringInfo(&parameters, "%s$%d", column > 0 ? ", " : "", column + 1);
	}
	if (SPI_execute_with_args(
			sql_expand(rollup, "INSERT INTO {queue} VALUES ({})", parameters.data), ncolumns, types,
			row->values, nulls, false, 0) < 0)
		elog(ERROR, "could not insert into the queue of rollup \"%s\"", rollup->name);
	job_end(&job);
}

static Batch *
find_batch(Oid queue)
{
	ListCell *cell;

	foreach (cell, batches)
	{
		if (((Batch *) lfirst(cell))->queue == queue)
			return lfirst(cell);
	}
	return NULL;
}

static void
write_batch(Batch *batch)
{
	if (batch->nrows == 0)
		return;

	Relation queue = table_open(batch->queue, NoLock);

	/* Only DDL from a trigger in the middle of the statement gets here. */
	if (!is_bare_heap(queue) || !equalTupleDescs(batch->descriptor, RelationGetDescr(queue)))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("\"%s\" was altered while rows were being queued in it",
							   RelationGetRelationName(queue))));
	heap_multi_insert(queue, batch->slots, batch->nrows, GetCurrentCommandId(true), 0, batch->bulk);
	if (batch->bulk != NULL)
		ReleaseBulkInsertStatePin(batch->bulk);
	table_close(queue, NoLock);
	batch->nrows = 0;
	batch->nbytes = 0;
}

static void
prepare_batch(Batch *batch, Relation queue)
{
	MemoryContext memory =
		AllocSetContextCreate(TopTransactionContext, "rollup batch", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);

	batch->descriptor = CreateTupleDescCopy(RelationGetDescr(queue));
	batch->slots = palloc0(BATCH_ROWS * sizeof(TupleTableSlot *));
	batch->memory = memory;
	MemoryContextSwitchTo(outer);
}

static void
add_to_batch(Batch *batch, QueueRow *row)
{
	MemoryContext outer = MemoryContextSwitchTo(batch->memory);
	HeapTuple tuple = heap_form_tuple(batch->descriptor, row->values, row->nulls);
	TupleTableSlot **slot = &batch->slots[batch->nrows];

	if (*slot == NULL)
		*slot = MakeSingleTupleTableSlot(batch->descriptor, &TTSOpsHeapTuple);
	ExecStoreHeapTuple(tuple, *slot, true);
	MemoryContextSwitchTo(outer);

	batch->nbytes += tuple->t_len;
	if (++batch->nrows < BATCH_ROWS && batch->nbytes < BATCH_BYTES)
		return;

	/* Like COPY's own rows, a bulk load's should not sweep through shared buffers. */
	if (batch->bulk == NULL)
	{
		MemoryContextSwitchTo(batch->memory);
		batch->bulk = GetBulkInsertState();
		MemoryContextSwitchTo(outer);
	}
	write_batch(batch);
}

void
queue_append(const Rollup *rollup, QueueRow *row)
{
	Batch *batch = find_batch(rollup->parts[PART_QUEUE]);

	if (batch != NULL && batch->subtransaction != GetCurrentSubTransactionId())
		batch = NULL;
	if (batch != NULL && batch->memory != NULL)
	{
		add_to_batch(batch, row);
		return;
	}

	Relation queue = table_open(rollup->parts[PART_QUEUE], NoLock);

	if (is_bare_heap(queue))
	{
		simple_heap_insert(queue,
						   heap_form_tuple(RelationGetDescr(queue), row->values, row->nulls));
		if (batch != NULL && ++batch->rows_seen == ROWS_BEFORE_BATCHING)
			prepare_batch(batch, queue);
	}
	else
		insert_as_owner(rollup->parts[PART_DEFINITION], row);
	table_close(queue, NoLock);
}

static void
forget_batch(Batch *batch)
{
	batches = list_delete_ptr(batches, batch);
	if (batch->memory != NULL)
		MemoryContextDelete(batch->memory);
	pfree(batch);
}

/* A batch outlasts its statement only after an error, or if its last trigger is disabled. */
static void
close_batches(SubTransactionId subtransaction, bool keep_rows)
{
	for (int i = list_length(batches) - 1; i >= 0; i--)
	{
		Batch *batch = list_nth(batches, i);

		if (batch->subtransaction != subtransaction)
			continue;
		if (keep_rows && batch->nrows > 0)
		{
			/* Values stored out of line are read with the help of a snapshot. */
			PushActiveSnapshot(GetTransactionSnapshot());
			write_batch(batch);
			PopActiveSnapshot();
		}
		forget_batch(batch);
	}
}

static void
on_transaction(XactEvent event, void *unused)
{
	(void) unused;
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		close_batches(TopSubTransactionId, true);
	batches = NIL;
}

static void
on_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
	(void) parent;
	(void) unused;
	if (event == SUBXACT_EVENT_PRE_COMMIT_SUB || event == SUBXACT_EVENT_ABORT_SUB)
		close_batches(own, event == SUBXACT_EVENT_PRE_COMMIT_SUB);
}

void
queue_begin_statement(Oid queue)
{
	static bool registered = false;

	if (!registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		registered = true;
	}

	/* A nested statement shares the outer batch, or in another subtransaction does without. */
	if (find_batch(queue) != NULL)
		return;

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	Batch *batch = palloc(sizeof(Batch));

	*batch = (Batch){.queue = queue, .subtransaction = GetCurrentSubTransactionId()};
	batches = lappend(batches, batch);
	MemoryContextSwitchTo(outer);
}

void
queue_end_statement(Oid queue)
{
	Batch *batch = find_batch(queue);

	if (batch != NULL && batch->subtransaction == GetCurrentSubTransactionId())
	{
		write_batch(batch);
		forget_batch(batch);
	}
}

int64
queue_new_ticket(void)
{
	static int64 tickets[64];
	static size_t left = 0;

	if (left == 0)
	{
		if (!pg_strong_random(tickets, sizeof(tickets)))
			elog(ERROR, "could not generate random values");
		left = lengthof(tickets);
	}
	return tickets[--left];
}
