/*
 * intake.c
 *		Taking the rows of a stream into the queues of its rollups.
 *
 * The queues are ordinary tables, so savepoints, two-phase commit, crash recovery and standbys need
 * nothing of ours once a row is there.  Until then it is in a batch, which gathers the rows of one
 * statement.  A batch belongs to a subtransaction, takes rows and is written only there, and is
 * dropped if that aborts.
 *
 * An access method is not told when a statement ends, so the rollup's AFTER STATEMENT trigger
 * writes the batch.  Where that trigger would not fire, or would fire after one that may read the
 * rollup, each call writes its own rows.  A worker of logical replication fires no statement
 * triggers at all, and its batch is written when it commits.
 */
#include "postgres.h"

#include "access/xact.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/sources/is_stream.h"
#include "rollup/sources/stream/condenser.h"
#include "rollup/sources/stream/feeds.h"
#include "rollup/sources/stream/intake.h"
#include "rollup/tables/schedule.h"

/* The way of a batch's rows to one rollup. */
typedef struct Outlet
{
	const Target *target;
	SourceRow row;
	Condenser *condenser;
} Outlet;

typedef struct Batch
{
	Oid stream;
	SubTransactionId subtransaction;
	bool is_held; /* until the statement ends */
	bool is_busy; /* a measure is running */
	MemoryContext memory;
	MemoryContext scratch; /* for one row */
	int count;
	Outlet outlets[FLEXIBLE_ARRAY_MEMBER];
} Batch;

/* In TopTransactionContext. */
static List *batches = NIL;

static void
drop_batch(Batch *batch)
{
	batches = list_delete_ptr(batches, batch);
	MemoryContextDelete(batch->memory);
}

static void
write_batch(Batch *batch)
{
	MemoryContext outer = MemoryContextSwitchTo(batch->scratch);

	batch->is_busy = true;

	/* A long value is stored out of line with the help of a snapshot. */
	PushActiveSnapshot(ActiveSnapshotSet() ? GetActiveSnapshot() : GetTransactionSnapshot());
	for (int i = 0; i < batch->count; i++)
		condenser_flush(batch->outlets[i].condenser);
	PopActiveSnapshot();
	MemoryContextSwitchTo(outer);
	drop_batch(batch);
}

static void
end_batches(SubTransactionId subtransaction, void (*end)(Batch *batch))
{
	for (int i = list_length(batches) - 1; i >= 0; i--)
	{
		Batch *batch = list_nth(batches, i);

		if (batch->subtransaction == subtransaction)
			end(batch);
	}
}

static void
on_transaction(XactEvent event, void *unused)
{
	(void) unused;
	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
		end_batches(TopSubTransactionId, write_batch);
	batches = NIL;
}

static void
on_subtransaction(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
	(void) parent;
	(void) unused;
	if (event == SUBXACT_EVENT_PRE_COMMIT_SUB)
		end_batches(own, write_batch);
	else if (event == SUBXACT_EVENT_ABORT_SUB)
		end_batches(own, drop_batch);
}

static Outlet
open_outlet(const Target *target)
{
	const int columns = list_length(target->rollup->columns);

	schedule_note_use(target->rollup);
	return (Outlet){
		.target = target,
		.row = {palloc(columns * sizeof(Datum)), palloc(columns * sizeof(bool))},
		.condenser = condenser_create(target),
	};
}

static Batch *
open_batch(Relation stream)
{
	static bool registered = false;

	if (!registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		registered = true;
	}

	MemoryContext memory =
		AllocSetContextCreate(CurTransactionContext, "stream batch", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const Feeds feeds = feeds_open(stream);
	Batch *batch = palloc(sizeof(Batch) + list_length(feeds.targets) * sizeof(Outlet));

	*batch = (Batch){
		.stream = RelationGetRelid(stream),
		.subtransaction = GetCurrentSubTransactionId(),
		.is_held = feeds.is_flushed,
		.memory = memory,
		.scratch = AllocSetContextCreate(memory, "stream row", ALLOCSET_DEFAULT_SIZES),
		.count = list_length(feeds.targets),
	};
	for (int i = 0; i < batch->count; i++)
		batch->outlets[i] = open_outlet(list_nth(feeds.targets, i));
	MemoryContextSwitchTo(TopTransactionContext);
	batches = lappend(batches, batch);
	MemoryContextSwitchTo(outer);
	return batch;
}

/* The current subtransaction's, or NULL. */
static Batch *
find_batch(Relation stream)
{
	const ListCell *item;

	foreach (item, batches)
	{
		Batch *batch = lfirst(item);

		if (batch->stream != RelationGetRelid(stream))
			continue;
		if (batch->is_busy)
			ereport(ERROR, (errcode(ERRCODE_INVALID_RECURSION),
							errmsg("a measure writes to its own stream \"%s\"",
								   RelationGetRelationName(stream))));
		if (batch->subtransaction == GetCurrentSubTransactionId())
			return batch;
	}
	return NULL;
}

/* A table would still have such a row, but here nothing is left of it. */
static void
warn_of_missing_time(Relation stream)
{
	static TimestampTz warned_in = 0;

	if (warned_in == GetCurrentStatementStartTimestamp())
		return;
	warned_in = GetCurrentStatementStartTimestamp();
	ereport(WARNING, (errcode(ERRCODE_WARNING),
					  errmsg("rows of stream \"%s\" that have a NULL time are not counted",
							 RelationGetRelationName(stream)),
					  errhint("To refuse them, make the time column NOT NULL.")));
}

/* Returns whether the row has a time for this rollup. */
static bool
add_to_outlet(const Outlet *outlet, const TupleTableSlot *slot)
{
	const ListCell *item;
	EncodedRow encoded;

	foreach (item, outlet->target->rollup->columns)
	{
		const int column = ((const SourceColumn *) lfirst(item))->number - 1;

		outlet->row.values[foreach_current_index(item)] = slot->tts_values[column];
		outlet->row.nulls[foreach_current_index(item)] = slot->tts_isnull[column];
	}
	if (target_encode(outlet->target, &outlet->row, &encoded))
		condenser_add(outlet->condenser, &encoded);
	return !outlet->row.nulls[0];
}

static void
add_row(const Batch *batch, Relation stream, TupleTableSlot *slot)
{
	bool has_time = false;

	slot_getallattrs(slot);
	for (int i = 0; i < batch->count; i++)
		has_time |= add_to_outlet(&batch->outlets[i], slot);
	if (!has_time)
		warn_of_missing_time(stream);
	slot->tts_tableOid = batch->stream;
	ItemPointerSetInvalid(&slot->tts_tid);
}

void
intake_add(Relation stream, TupleTableSlot **rows, int count)
{
	Batch *batch = find_batch(stream);

	if (batch == NULL)
		batch = open_batch(stream);

	MemoryContext outer = MemoryContextSwitchTo(batch->scratch);

	batch->is_busy = true;
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		add_row(batch, stream, rows[i]);
		MemoryContextReset(batch->scratch);
	}
	batch->is_busy = false;
	MemoryContextSwitchTo(outer);
	if (!batch->is_held)
		write_batch(batch);
}

bool
intake_holds_rows(Oid stream)
{
	const ListCell *item;

	foreach (item, batches)
	{
		if (((const Batch *) lfirst(item))->stream == stream)
			return true;
	}
	return false;
}

PG_FUNCTION_INFO_V1(hc_stream_flush);
Datum
hc_stream_flush(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (const TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_AFTER(event->tg_event))
		ereport(ERROR, (errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
						errmsg("hc_stream_flush is only for the triggers of hc_create_rollup")));

	Batch *batch = find_batch(event->tg_relation);

	/* pg_restore --no-table-access-method makes a heap of a stream, which no rollup would hear of.
	 */
	if (batch != NULL)
		write_batch(batch);
	else if (!relation_is_stream(RelationGetRelid(event->tg_relation)))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("\"%s\" has the rollup of a stream, but is no stream",
							   RelationGetRelationName(event->tg_relation)),
						errhint("Have the rollup follow it as a table with hc_alter_rollup(name, "
								"'source', table).")));
	return PointerGetDatum(NULL);
}
