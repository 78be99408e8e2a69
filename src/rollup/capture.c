/*
 * capture.c
 *		The trigger function, which turns changes to the source into rows of the queue.
 *
 * It runs as the writer.  A row that a refresh could not take is refused here, where the error
 * stops one statement instead of every later refresh and read.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "replication/logicalworker.h"
#include "utils/catcache.h"
#include "utils/datum.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "rollup/job.h"
#include "rollup/link.h"
#include "rollup/queue.h"

/* What a B-tree entry holds, less its header, the bucket and some slack. */
#define MAX_GROUP_BYTES (BLCKSZ / 3 - 130)

typedef enum Delta
{
	DELTA_LEFT = -1,
	DELTA_CHANGED = 0,
	DELTA_JOINED = 1,
} Delta;

static Datum
weight_as_bigint(Oid type, Datum weight)
{
	if (type == INT2OID)
		return Int64GetDatum(DatumGetInt16(weight));
	return type == INT4OID ? Int64GetDatum(DatumGetInt32(weight)) : weight;
}

static void
read_row(const Link *link, const TriggerData *event, TupleTableSlot *slot, QueueRow *row)
{
	const Rollup *rollup = link->target->rollup;
	Datum *values = &row->values[QUEUE_INPUTS];
	bool *nulls = &row->nulls[QUEUE_INPUTS];

	memset(row->values, 0, sizeof(row->values));
	memset(row->nulls, true, sizeof(row->nulls));
	for (int input = 0; input < rollup->ninputs; input++)
	{
		if (link->columns[input] != InvalidAttrNumber)
			values[input] = slot_getattr(slot, link->columns[input], &nulls[input]);
	}
	if (!nulls[INPUT_WEIGHT])
		values[INPUT_WEIGHT] =
			weight_as_bigint(rollup->inputs[INPUT_WEIGHT].type, values[INPUT_WEIGHT]);

	row->values[QUEUE_RELATION] = ObjectIdGetDatum(RelationGetRelid(event->tg_relation));
	row->nulls[QUEUE_RELATION] = false;
	row->nulls[QUEUE_BUCKET] = nulls[INPUT_TIME];
	if (!nulls[INPUT_TIME])
		row->values[QUEUE_BUCKET] = bucket_start(&rollup->bucketing, values[INPUT_TIME]);
}

/* Must agree with {rows} in sql.c. */
static bool
is_counted(const Rollup *rollup, const QueueRow *row)
{
	const int weight = QUEUE_INPUTS + INPUT_WEIGHT;

	return !row->nulls[QUEUE_BUCKET] && !row->nulls[QUEUE_INPUTS + INPUT_KEY] &&
		   (!rollup_has_weight(rollup) ||
			(!row->nulls[weight] && DatumGetInt64(row->values[weight]) != 0));
}

static int64
seconds_at_age(const Rollup *rollup, const Interval *age)
{
	return age ? bucket_seconds(&rollup->bucketing, bucket_at_age(&rollup->bucketing, age))
			   : PG_INT64_MIN;
}

/* A bucket past retention is as good as frozen: it is not worth a rebuild. */
static bool
is_frozen(Target *target, const QueueRow *row)
{
	const Rollup *rollup = target->rollup;

	if (target->frozen_at != GetCurrentTransactionStartTimestamp())
	{
		int64 frozen = seconds_at_age(rollup, rollup->freeze_after);
		int64 expired = seconds_at_age(rollup, rollup->retention);

		target->frozen_before = Max(frozen, expired);
		target->frozen_at = GetCurrentTransactionStartTimestamp();
	}
	return !row->nulls[QUEUE_BUCKET] &&
		   bucket_seconds(&rollup->bucketing, row->values[QUEUE_BUCKET]) < target->frozen_before;
}

static const FormData_pg_attribute *
input_attribute(const Link *link, const TriggerData *event, int input)
{
	return TupleDescAttr(RelationGetDescr(event->tg_relation), link->columns[input] - 1);
}

static void
report_rollup(void *rollup)
{
	errcontext("adding a row to rollup \"%s\"", ((const Rollup *) rollup)->name);
}

static void
check_row(const Link *link, const TriggerData *event, const QueueRow *row)
{
	const Rollup *rollup = link->target->rollup;
	const Datum *values = &row->values[QUEUE_INPUTS];
	ErrorContextCallback context = {error_context_stack, report_rollup,
									unconstify(Rollup *, rollup)};
	Size group_bytes = 0;

	error_context_stack = &context;
	key_codec_check(link->target->codec, values[INPUT_KEY]);

	if (rollup_has_weight(rollup) && DatumGetInt64(values[INPUT_WEIGHT]) < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("column \"%s\" is a weight, and cannot be negative",
							   NameStr(input_attribute(link, event, INPUT_WEIGHT)->attname))));

	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
	{
		int length = input_attribute(link, event, input)->attlen;

		if (!row->nulls[QUEUE_INPUTS + input])
			group_bytes +=
				MAXALIGN(length == -1 ? toast_raw_datum_size(values[input]) : (Size) length);
	}
	if (group_bytes > MAX_GROUP_BYTES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("group values of %zu bytes exceed the maximum of %d", group_bytes,
							   MAX_GROUP_BYTES)));
	error_context_stack = context.previous;
}

static bool
same_input(const Link *link, const TriggerData *event, const QueueRow *a, const QueueRow *b,
		   int input)
{
	int column = QUEUE_INPUTS + input;

	if (a->nulls[column] || b->nulls[column])
		return a->nulls[column] == b->nulls[column];
	if (input == INPUT_WEIGHT)
		return DatumGetInt64(a->values[column]) == DatumGetInt64(b->values[column]);

	const FormData_pg_attribute *attribute = input_attribute(link, event, input);

	return datum_image_eq(a->values[column], b->values[column], attribute->attbyval,
						  attribute->attlen);
}

/* Values that are equal but not identical make a row leave and join one cell, which is as good. */
static bool
same_cell(const Link *link, const TriggerData *event, const QueueRow *a, const QueueRow *b)
{
	const Rollup *rollup = link->target->rollup;

	for (int input = INPUT_GROUPS; input < rollup->ninputs; input++)
	{
		if (!same_input(link, event, a, b, input))
			return false;
	}
	return bucket_seconds(&rollup->bucketing, a->values[QUEUE_BUCKET]) ==
		   bucket_seconds(&rollup->bucketing, b->values[QUEUE_BUCKET]);
}

static void
append(const Rollup *rollup, QueueRow *row, Delta delta)
{
	row->values[QUEUE_DELTA] = Int32GetDatum(delta);
	row->nulls[QUEUE_DELTA] = false;
	row->nulls[QUEUE_TICKET] = delta == DELTA_JOINED;
	if (delta != DELTA_JOINED)
	{
		row->values[QUEUE_TICKET] = Int64GetDatum(queue_new_ticket());
		row->nulls[QUEUE_INPUTS + INPUT_KEY] = true;
	}
	queue_append(rollup, row);
}

/*
 * An UPDATE that moves a row to another partition fires as a DELETE and then an INSERT.  If a
 * frozen bucket ignored the first and took the second, it would count the row twice.  So the
 * DELETE leaves word of the command that moved it.
 */
static void
note_move(Target *target, const TriggerData *event)
{
	HeapTupleHeader header = event->tg_trigtuple->t_data;

	if (TTS_IS_BUFFERTUPLE(event->tg_trigslot) && HeapTupleHeaderIndicatesMovedPartitions(header))
	{
		target->moved_by = GetCurrentTransactionId();
		target->moved_in = HeapTupleHeaderGetCmax(header);
	}
}

static bool
completes_move(Target *target, const TriggerData *event)
{
	TransactionId moved_by = target->moved_by;

	target->moved_by = InvalidTransactionId;
	return TransactionIdIsValid(moved_by) && moved_by == GetCurrentTransactionId() &&
		   TTS_IS_BUFFERTUPLE(event->tg_trigslot) &&
		   target->moved_in == HeapTupleHeaderGetCmin(event->tg_trigtuple->t_data);
}

static void
capture_insert(const Link *link, const TriggerData *event)
{
	Target *target = link->target;
	bool was_frozen = completes_move(target, event);
	QueueRow row;

	read_row(link, event, event->tg_trigslot, &row);
	if (!is_counted(target->rollup, &row))
		return;
	check_row(link, event, &row);
	if (!(was_frozen && is_frozen(target, &row)))
		append(target->rollup, &row, DELTA_JOINED);
}

static void
capture_delete(const Link *link, const TriggerData *event)
{
	Target *target = link->target;
	QueueRow row;

	read_row(link, event, event->tg_trigslot, &row);
	if (is_frozen(target, &row))
		note_move(target, event);
	else if (is_counted(target->rollup, &row))
		append(target->rollup, &row, DELTA_LEFT);
}

static void
capture_update(const Link *link, const TriggerData *event)
{
	Target *target = link->target;
	QueueRow before;
	QueueRow after;

	read_row(link, event, event->tg_trigslot, &before);
	read_row(link, event, event->tg_newslot, &after);

	bool left = is_counted(target->rollup, &before);
	bool joined = is_counted(target->rollup, &after);
	bool stayed = left && joined && same_cell(link, event, &before, &after);

	if (stayed && same_input(link, event, &before, &after, INPUT_TIME) &&
		same_input(link, event, &before, &after, INPUT_KEY) &&
		same_input(link, event, &before, &after, INPUT_WEIGHT))
		return;
	if (joined)
		check_row(link, event, &after);

	if (is_frozen(target, &before))
	{
		if (joined && !is_frozen(target, &after))
			append(target->rollup, &after, DELTA_JOINED);
		return;
	}
	if (left)
		append(target->rollup, &before, stayed ? DELTA_CHANGED : DELTA_LEFT);
	if (joined && !stayed)
		append(target->rollup, &after, DELTA_JOINED);
}

/*
 * TRUNCATE has shut out writers and refreshes, so the latest snapshot sees all there is.  DELETE
 * spares readers a lock that they could deadlock on.
 */
static void
capture_truncate(Oid definition)
{
	RollupJob job = job_begin(rollup_load(definition), GetLatestSnapshot());

	job_run(&job, "DELETE FROM {queue}");
	job_run(&job, "DELETE FROM {store}");
	job_end(&job);
}

/* Where the rollup's own tables are replicated too, they bring these changes themselves. */
static bool
is_replicated_copy(const Rollup *rollup)
{
	if (!IsLogicalWorker())
		return false;

	CatCList *subscriptions =
		SearchSysCacheList1(SUBSCRIPTIONRELMAP, ObjectIdGetDatum(rollup->parts[PART_QUEUE]));
	bool found = subscriptions->n_members > 0;

	ReleaseSysCacheList(subscriptions);
	return found;
}

/*
 * A parallel pg_restore makes a partitioned table's triggers without waiting for its partitions'
 * rows, which the restored rollup has counted already.  Such a load is known by the settings of a
 * dump and by the TRUNCATE that shares its transaction.  A data-only restore, whose rows are new to
 * the rollup, truncates nothing.
 */
static bool
is_being_restored(Relation table)
{
#if PG_VERSION_NUM >= 160000
	bool truncated = table->rd_firstRelfilelocatorSubid != InvalidSubTransactionId;
#else
	bool truncated = table->rd_firstRelfilenodeSubid != InvalidSubTransactionId;
#endif

	return truncated && table->rd_rel->relispartition && !check_function_bodies && !row_security;
}

PG_FUNCTION_INFO_V1(hc_rollup_capture);
Datum
hc_rollup_capture(PG_FUNCTION_ARGS)
{
	const TriggerData *event = (const TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) ||
		!(TRIGGER_FIRED_AFTER(event->tg_event) || (TRIGGER_FIRED_FOR_STATEMENT(event->tg_event) &&
												   TRIGGER_FIRED_BY_INSERT(event->tg_event))))
		ereport(ERROR, (errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
						errmsg("hc_rollup_capture is only for the triggers of hc_create_rollup")));

	/* First, because the rollup itself may be only half restored. */
	if (TRIGGER_FIRED_FOR_ROW(event->tg_event) && is_being_restored(event->tg_relation))
		return PointerGetDatum(NULL);

	const Link *link = link_open(event);
	const Rollup *rollup = link->target->rollup;

	if (is_replicated_copy(rollup))
		return PointerGetDatum(NULL);

	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		capture_truncate(rollup->parts[PART_DEFINITION]);
	else if (TRIGGER_FIRED_BEFORE(event->tg_event))
		queue_begin_statement(rollup->parts[PART_QUEUE]);
	else if (TRIGGER_FIRED_FOR_STATEMENT(event->tg_event))
		queue_end_statement(rollup->parts[PART_QUEUE]);
	else if (TRIGGER_FIRED_BY_INSERT(event->tg_event))
		capture_insert(link, event);
	else if (TRIGGER_FIRED_BY_UPDATE(event->tg_event))
		capture_update(link, event);
	else
		capture_delete(link, event);
	return PointerGetDatum(NULL);
}
