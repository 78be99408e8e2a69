/*
 * replica.c
 *		What the triggers do differently in a worker of logical replication.
 *
 * An UPDATE that moves a row to another partition fires as a DELETE and an INSERT.  If the row is
 * old, the DELETE would keep it as history, and the INSERT would count it again.  An ordinary
 * session marks the deleted tuple as moved, but a worker does not, so here a move is recognized
 * when its INSERT comes, and the DELETE is then taken back.
 *
 * With publish_via_partition_root the worker does both in one statement.  Otherwise the publisher
 * sends them as two changes, one right after the other.  Those are taken for a move if the row goes
 * to another partition with its time unchanged.
 */
#include "postgres.h"

#include "access/xact.h"
#include "replication/logicalworker.h"
#include "utils/catcache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "rollup/sources/table/capture/replica.h"

/* The row that a transaction deleted last from a rollup's source. */
typedef struct AgedRow
{
	Oid definition;
	bool is_pending; /* no INSERT has come since */
	bool is_frozen;
	EntryKey *key;
	PackedRow packed;
	EncodedRow encoded; /* only what a delta without a body needs */
} AgedRow;

/* One for each rollup, in the TopTransactionContext of that transaction. */
static List *aged_rows = NIL;
static FullTransactionId aged_in = {0};

bool
replica_has_subscription(const Rollup *rollup)
{
	CatCList *subscriptions =
		SearchSysCacheList1(SUBSCRIPTIONRELMAP, ObjectIdGetDatum(rollup->relations[ROLLUP_QUEUE]));
	bool found = subscriptions->n_members > 0;

	ReleaseSysCacheList(subscriptions);
	return found;
}

bool
replica_is_copy(const Rollup *rollup)
{
	return IsLogicalWorker() && replica_has_subscription(rollup);
}

bool
replica_is_applying(const Rollup *rollup)
{
	return IsLogicalWorker() && rollup->format > 1;
}

static AgedRow *
aged_row_of(const Rollup *rollup)
{
	const ListCell *item;

	if (!FullTransactionIdEquals(aged_in, GetTopFullTransactionId()))
		aged_rows = NIL;
	aged_in = GetTopFullTransactionId();
	foreach (item, aged_rows)
	{
		if (((const AgedRow *) lfirst(item))->definition == rollup->relations[ROLLUP_DEFINITION])
			return lfirst(item);
	}

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	AgedRow *row = palloc0(sizeof(AgedRow));

	row->definition = rollup->relations[ROLLUP_DEFINITION];
	aged_rows = lappend(aged_rows, row);
	MemoryContextSwitchTo(outer);
	return row;
}

void
replica_note_aged(const Target *target, PackedRow row, bool is_frozen)
{
	const Grouping *grouping = target->layout->grouping;
	AgedRow *aged = aged_row_of(target->rollup);
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	if (aged->key != NULL)
		entry_free(grouping, aged->key);
	aged->key = entry_copy(grouping, &row.row->key);
	MemoryContextSwitchTo(outer);

	aged->encoded = (EncodedRow){.key = *aged->key, .time = row.row->time, .hash = row.row->hash};
	aged->packed = row;
	aged->packed.row = &aged->encoded;
	aged->is_frozen = is_frozen;
	aged->is_pending = true;
}

bool
replica_complete_move(Target *target, const TriggerData *event, const EncodedRow *inserted)
{
	AgedRow *aged = aged_row_of(target->rollup);
	Batch *batch = batch_of(target, event);
	const bool is_move = aged->is_pending &&
						 aged->packed.place.relation != RelationGetRelid(event->tg_relation) &&
						 (aged->packed.written_at == batch_time(batch) ||
						  (inserted != NULL && inserted->time == aged->encoded.time));

	aged->is_pending = false;
	if (!is_move || aged->is_frozen)
		return is_move;

	/* The first delta cancels the aged one, and the second is what a move would have queued. */
	aged->packed.kind = DELTA_FROZEN;
	batch_add(batch, event, &aged->packed);
	aged->packed.kind = DELTA_LEFT;
	aged->packed.changes = 1;
	batch_add(batch, event, &aged->packed);
	return false;
}
