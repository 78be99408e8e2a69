/*
 * batch.c
 *		Holding back the rows of a statement, to queue them as few chunks.
 *
 * The first row of a statement is queued at once, since most statements have no other.  The rest
 * must be in the queue before the next statement can look for them.  An INSERT into the source
 * ends with a trigger that sees to that.  A partition has no such trigger, so a batch is also
 * written when the executor frees the statement's memory, which is the last thing that it does.
 *
 * A batch belongs to the subtransaction of its statement, and takes rows and is written only
 * there, so it commits or aborts with them.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "rollup/capture/batch.h"
#include "rollup/capture/queue.h"

typedef struct Batch
{
	MemoryContext statement; /* the executor's memory, which stands for the statement */
	SubTransactionId subtransaction;
	Target *target;
	MemoryContext memory; /* NULL until a row is held back */
	Packer *packer;
	QueueBuffer *buffer; /* of the chunks that the packer has finished */
} Batch;

/* In TopTransactionContext. */
static List *batches = NIL;

static void
queue_chunk(const Chunk *chunk, void *context)
{
	const Target *target = context;

	queue_insert_chunk(target->queue, chunk, target->ticket);
}

static void
write_batch(const Batch *batch)
{
	if (batch->packer == NULL)
		return;

	/* A long value is stored out of line with the help of a snapshot. */
	PushActiveSnapshot(ActiveSnapshotSet() ? GetActiveSnapshot() : GetTransactionSnapshot());
	packer_flush(batch->packer);
	queue_buffer_flush(batch->buffer);
	PopActiveSnapshot();
}

/* Ends the batches of a subtransaction: those of one statement, or of all if that is NULL. */
static void
close_batches(SubTransactionId subtransaction, MemoryContext statement, bool keep_rows)
{
	for (int i = list_length(batches) - 1; i >= 0; i--)
	{
		Batch *batch = list_nth(batches, i);

		if (batch->subtransaction != subtransaction ||
			(statement != NULL && batch->statement != statement))
			continue;
		if (keep_rows)
			write_batch(batch);
		batches = list_delete_nth_cell(batches, i);
		if (batch->memory != NULL)
			MemoryContextDelete(batch->memory);
		pfree(batch);
	}
}

/* The memory is also freed after an error, when the transaction is no longer in progress. */
static void
on_statement_end(void *statement)
{
	if (batches != NIL && IsTransactionState())
		close_batches(GetCurrentSubTransactionId(), statement, true);
}

static void
on_transaction(XactEvent event, void *unused)
{
	(void) unused;
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		close_batches(TopSubTransactionId, NULL, true);
	batches = NIL;
}

static void
on_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
	(void) parent;
	(void) unused;
	if (event == SUBXACT_EVENT_PRE_COMMIT_SUB || event == SUBXACT_EVENT_ABORT_SUB)
		close_batches(own, NULL, event == SUBXACT_EVENT_PRE_COMMIT_SUB);
}

static void
open_batch(Target *target, MemoryContext statement)
{
	static bool registered = false;

	if (!registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		registered = true;
	}

	MemoryContextCallback *callback = MemoryContextAlloc(statement, sizeof(MemoryContextCallback));
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	Batch *batch = palloc(sizeof(Batch));

	*batch = (Batch){statement, GetCurrentSubTransactionId(), target, NULL, NULL, NULL};
	batches = lappend(batches, batch);
	MemoryContextSwitchTo(outer);

	*callback = (MemoryContextCallback){.func = on_statement_end, .arg = statement};
	MemoryContextRegisterResetCallback(statement, callback);
}

static Batch *
find_batch(const Target *target, MemoryContext statement)
{
	const ListCell *item;

	foreach (item, batches)
	{
		Batch *batch = lfirst(item);

		if (batch->target == target && batch->statement == statement &&
			batch->subtransaction == GetCurrentSubTransactionId())
			return batch;
	}
	return NULL;
}

void
batch_add(Target *target, const TriggerData *event, const PackedRow *row)
{
	MemoryContext statement = event->tg_trigslot->tts_mcxt;
	Batch *batch = find_batch(target, statement);

	if (batch == NULL)
	{
		pack_alone(target->layout, target->encoder, row, queue_chunk, target);
		open_batch(target, statement);
		return;
	}
	if (batch->packer == NULL)
	{
		batch->memory =
			AllocSetContextCreate(TopTransactionContext, "rollup batch", ALLOCSET_SMALL_SIZES);

		MemoryContext outer = MemoryContextSwitchTo(batch->memory);

		batch->buffer = queue_buffer_create(target->queue, target->ticket);
		batch->packer =
			packer_create(target->layout, target->encoder, queue_buffer_add, batch->buffer);
		MemoryContextSwitchTo(outer);
	}
	packer_add(batch->packer, row);
}

void
batch_flush(void)
{
	const ListCell *item;

	foreach (item, batches)
	{
		const Batch *batch = lfirst(item);

		if (batch->subtransaction == GetCurrentSubTransactionId())
			write_batch(batch);
	}
}
