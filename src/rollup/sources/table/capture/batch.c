/*
 * batch.c
 *		Holding back the rows of a statement, to queue them as few deltas.
 *
 * The first row of a statement is queued at once, since most statements have no other.  The rest
 * must be in the queue before the next statement can look for them.  An INSERT into the source
 * ends with a trigger that sees to that.  A partition has no such trigger, so a batch is also
 * written when the executor frees the statement's memory, which is the last thing that it does.
 *
 * Another AFTER STATEMENT trigger may fire before that, and may read the rollup.  If the table has
 * one, each row is queued at once.
 *
 * A batch belongs to the subtransaction of its statement, and takes rows and is written only
 * there, so it commits or aborts with them.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/partition.h"
#include "catalog/pg_trigger.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/sources/table/capture/batch.h"
#include "rollup/tables/queue.h"
#include "rollup/tables/schedule.h"

struct Batch
{
	MemoryContext statement; /* the executor's memory, which stands for the statement */
	SubTransactionId subtransaction;
	Target *target;
	TimestampTz time;
	int64 rows;
	int events;			  /* TRIGGER_TYPE bits of what the statement may be */
	int observed;		  /* and of the statements after which another trigger fires */
	MemoryContext memory; /* NULL until a row is held back */
	Packer *packer;
	QueueBuffer *buffer; /* of the deltas that the packer has finished */
};

/* In TopTransactionContext. */
static List *batches = NIL;

static void
queue_delta(const Delta *delta, void *context)
{
	const Target *target = context;

	queue_insert_delta(target->queue, delta, target->ticket);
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

/*
 * A refresh tells statements apart by their times, so all batches of a statement have the same one.
 * A rollup gets a second batch if it is loaded anew between two rows, as autovacuum can make it.
 */
static TimestampTz
time_of(MemoryContext statement)
{
	static TimestampTz latest = 0;
	const ListCell *item;

	foreach (item, batches)
	{
		const Batch *batch = lfirst(item);

		if (batch->statement == statement)
			return batch->time;
	}

	const TimestampTz now = GetCurrentTimestamp();

	latest = Max(now, latest + 1);
	return latest;
}

static Batch *
open_batch(Target *target, MemoryContext statement)
{
	static bool registered = false;

	if (!registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		registered = true;
	}

	schedule_note_use(target->rollup);

	MemoryContextCallback *callback = MemoryContextAlloc(statement, sizeof(MemoryContextCallback));
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	Batch *batch = palloc(sizeof(Batch));

	*batch = (Batch){
		.statement = statement,
		.subtransaction = GetCurrentSubTransactionId(),
		.target = target,
		.time = time_of(statement),
	};
	batches = lappend(batches, batch);
	MemoryContextSwitchTo(outer);

	*callback = (MemoryContextCallback){.func = on_statement_end, .arg = statement};
	MemoryContextRegisterResetCallback(statement, callback);
	return batch;
}

Batch *
batch_of(Target *target, const TriggerData *event)
{
	MemoryContext statement = event->tg_trigslot->tts_mcxt;
	const ListCell *item;

	foreach (item, batches)
	{
		Batch *batch = lfirst(item);

		if (batch->target == target && batch->statement == statement &&
			batch->subtransaction == GetCurrentSubTransactionId())
			return batch;
	}
	return open_batch(target, statement);
}

TimestampTz
batch_time(const Batch *batch)
{
	return batch->time;
}

/*
 * The events for which a table has an AFTER STATEMENT trigger that fires while rows are held back.
 * Triggers are listed in their order of firing, and a rollup's own for INSERT writes all batches.
 */
static int
observed_events(Relation table, Oid capture_function)
{
	int unflushed = TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE;
	int observed = 0;

	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (TRIGGER_FOR_ROW(trigger->tgtype) || !TRIGGER_FOR_AFTER(trigger->tgtype) ||
			trigger->tgenabled == TRIGGER_DISABLED)
			continue;
		if (trigger->tgfoid == capture_function)
			unflushed &= ~trigger->tgtype;
		else
			observed |= unflushed & trigger->tgtype;
	}
	return observed;
}

/* The statement names the row's table or one above it, and has locked whichever it names. */
static int
observed_in_statement(const TriggerData *event)
{
	Relation table = event->tg_relation;
	const List *ancestors =
		table->rd_rel->relispartition ? get_partition_ancestors(RelationGetRelid(table)) : NIL;
	int observed = observed_events(table, event->tg_trigger->tgfoid);
	const ListCell *item;

	foreach (item, ancestors)
	{
		Relation ancestor = RelationIdGetRelation(lfirst_oid(item));

		if (ancestor == NULL)
			continue;
		if (CheckRelationLockedByMe(ancestor, RowExclusiveLock, true))
			observed |= observed_events(ancestor, event->tg_trigger->tgfoid);
		RelationClose(ancestor);
	}
	return observed;
}

/* An UPDATE that moves a row to another partition fires as a DELETE and an INSERT. */
static int
possible_events(const TriggerData *event)
{
	return TRIGGER_FIRED_BY_INSERT(event->tg_event) ? TRIGGER_TYPE_INSERT
													: TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE;
}

void
batch_add(Batch *batch, const TriggerData *event, const PackedRow *row)
{
	Target *target = batch->target;

	batch->events |= possible_events(event);
	if (++batch->rows == 2)
		batch->observed = observed_in_statement(event);

	if (batch->rows == 1 || (batch->events & batch->observed) != 0)
	{
		write_batch(batch);
		pack_alone(target->layout, target->encoder, row, queue_delta, target);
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

bool
batch_holds_rows(const Rollup *rollup)
{
	const ListCell *item;

	foreach (item, batches)
	{
		const Batch *batch = lfirst(item);

		if (batch->packer != NULL &&
			batch->target->rollup->relations[ROLLUP_QUEUE] == rollup->relations[ROLLUP_QUEUE])
			return true;
	}
	return false;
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
