/*
 * capture.c
 *		The trigger function, which turns changes to the source into rows of the queue.
 *
 * It runs as the writer.  A row that a refresh could not take is refused here, where the error
 * stops one statement instead of every later refresh and read.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "rollup/sources/table/capture/batch.h"
#include "rollup/sources/table/capture/replica.h"
#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"
#include "rollup/sources/table/capture/truncation.h"
#include "rollup/tables/state.h"
#include "rollup/rows/encoder_try.h"
#include "rollup/sources/table/capture/format1_queue.h"

/* One version of the row that fired the trigger. */
typedef struct Version
{
	SourceRow row;
	RowIdentity identity;
	bool is_counted;
	EncodedRow encoded; /* if it is */
} Version;

static Version
read_version(const Link *link, TupleTableSlot *slot)
{
	const int count = list_length(link->target->rollup->columns);
	Version version = {.row.values = palloc(count * (sizeof(Datum) + sizeof(bool)))};

	version.row.nulls = (bool *) (version.row.values + count);
	for (int i = 0; i < count; i++)
		version.row.values[i] = slot_getattr(slot, link->columns[i], &version.row.nulls[i]);
	version.identity = identity_of_row(link->identity, slot);
	return version;
}

static void
encode_new(const Target *target, Version *version)
{
	version->is_counted = target_encode(target, &version->row, &version->encoded);
}

/* A row that cannot be encoded was never counted, and must be possible to mend. */
static void
encode_old(const Target *target, Version *version)
{
	Encoding outcome;

	encoder_try(target->encoder, 1, &version->row, &version->encoded, &outcome);
	version->is_counted = outcome == ENCODING_COUNTED;
}

static int64
start_at_age(const Rollup *rollup, int tier, const Interval *age)
{
	return age ? entry_seconds(rollup, bucket_at_age(rollup_bucketing(rollup, tier), age))
			   : PG_INT64_MIN;
}

/* A bucket past the retention of every tier is as good as frozen: it is not worth a rebuild. */
static void
update_ages(Target *target)
{
	const Rollup *rollup = target->rollup;
	int64 expired = PG_INT64_MAX;

	if (target->aged_at == GetCurrentTransactionStartTimestamp())
		return;
	for (int tier = 0; tier < rollup->tiers.count; tier++)
	{
		const int64 kept = start_at_age(rollup, tier, rollup->tiers.tier[tier].retention);

		expired = Min(expired, entry_start(rollup, rollup->tiers.count - 1, kept));
	}

	const int64 frozen = start_at_age(rollup, 0, rollup->freeze_after);

	target->frozen_before = Max(frozen, expired);
	target->aged_at = GetCurrentTransactionStartTimestamp();
}

static bool
is_frozen(Target *target, const Version *version)
{
	update_ages(target);
	return !version->row.nulls[0] &&
		   entry_seconds(target->rollup, version->row.values[0]) < target->frozen_before;
}

/* The cut-off is that of the statement's end, and so no earlier than any that the statement used.
 */
static bool
is_past_source_retention(Target *target, const TriggerData *event, const Version *version)
{
	const Rollup *rollup = target->rollup;

	if (rollup->source_retention == NULL)
		return false;

	const TimestampTz now = batch_time(batch_of(target, event));

	if (target->retired_at != now)
	{
		target->retired_until = entry_retired_until(rollup, rollup->source_retention);
		target->retired_at = now;
	}
	return version->encoded.time <= target->retired_until;
}

static PackedRow
pack_version(Target *target, const TriggerData *event, const Version *version, DeltaKind kind,
			 int changes)
{
	return (PackedRow){
		.row = &version->encoded,
		.kind = kind,
		.place = {target->epoch, RelationGetRelid(event->tg_relation), event->tg_trigger->tgoid,
				  event->tg_relation->rd_rel->relfilenode},
		.changes = changes,
		.identity = version->identity,
		.written_at = batch_time(batch_of(target, event)),
	};
}

static void
queue_version(Target *target, const TriggerData *event, const Version *version, DeltaKind kind,
			  int changes)
{
	if (!version->is_counted)
		return;

	const PackedRow row = pack_version(target, event, version, kind, changes);

	if (truncation_may_keep_file(event->tg_relation))
		truncation_watch(target->rollup, &row.place);
	if (target->rollup->format == 1)
		format1_queue(target->rollup, &version->row, &row);
	else
		batch_add(batch_of(target, event), event, &row);
}

/*
 * An UPDATE that moves a row to another partition fires as a DELETE and then an INSERT.  If a
 * frozen bucket ignored the first and took the second, it would count the row twice.  So the
 * DELETE leaves word of the command that moved it.
 */
static bool
begins_move(const TriggerData *event)
{
	return TTS_IS_BUFFERTUPLE(event->tg_trigslot) &&
		   HeapTupleHeaderIndicatesMovedPartitions(event->tg_trigtuple->t_data);
}

static bool
completes_frozen_move(Target *target, const TriggerData *event)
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
	bool was_frozen = completes_frozen_move(target, event);
	Version after = read_version(link, event->tg_trigslot);

	encode_new(target, &after);
	if (replica_is_applying(target->rollup))
		was_frozen = replica_complete_move(target, event, after.is_counted ? &after.encoded : NULL);
	if (was_frozen && is_frozen(target, &after))
		queue_version(target, event, &after, DELTA_FROZEN, 0);
	else
		queue_version(target, event, &after, DELTA_JOINED, 1);
}

static void
capture_delete(const Link *link, const TriggerData *event)
{
	Target *target = link->target;
	Version before = read_version(link, event->tg_trigslot);
	const bool frozen = is_frozen(target, &before);

	encode_old(target, &before);
	if (frozen && begins_move(event))
	{
		target->moved_by = GetCurrentTransactionId();
		target->moved_in = HeapTupleHeaderGetCmax(event->tg_trigtuple->t_data);
	}
	if (!before.is_counted)
		return;
	if (!frozen && (begins_move(event) || !is_past_source_retention(target, event, &before)))
	{
		queue_version(target, event, &before, DELTA_LEFT, 1);
		return;
	}
	queue_version(target, event, &before, DELTA_AGED, 0);
	if (replica_is_applying(target->rollup))
		replica_note_aged(target, pack_version(target, event, &before, DELTA_AGED, 0), frozen);
}

static bool
same_columns(const Link *link, const TriggerData *event, const SourceRow *a, const SourceRow *b)
{
	for (int i = 0; i < list_length(link->target->rollup->columns); i++)
	{
		const FormData_pg_attribute *form =
			TupleDescAttr(RelationGetDescr(event->tg_relation), link->columns[i] - 1);

		if (a->nulls[i] != b->nulls[i] ||
			(!a->nulls[i] &&
			 !datum_image_eq(a->values[i], b->values[i], form->attbyval, form->attlen)))
			return false;
	}
	return true;
}

/* The measures stay as they are, but the row must be recognized if it leaves and comes back. */
static void
queue_new_identity(Target *target, const TriggerData *event, const Version *before, Version *after)
{
	after->identity = (RowIdentity){.hash = after->identity.hash - before->identity.hash};
	if (after->identity.hash == 0)
		return;
	if (!after->is_counted)
		encode_old(target, after);
	queue_version(target, event, after, DELTA_AMENDED, 0);
}

static void
capture_update(const Link *link, const TriggerData *event)
{
	Target *target = link->target;
	Version before = read_version(link, event->tg_trigslot);
	Version after = read_version(link, event->tg_newslot);

	if (same_columns(link, event, &before.row, &after.row))
	{
		queue_new_identity(target, event, &before, &after);
		return;
	}
	encode_new(target, &after);
	encode_old(target, &before);

	const bool stays =
		before.is_counted && after.is_counted &&
		entry_compare(target->layout->grouping, &before.encoded.key, &after.encoded.key) == 0;

	if (stays && before.encoded.hash == after.encoded.hash)
	{
		queue_new_identity(target, event, &before, &after);
		return;
	}

	/* An entry that cannot be rebuilt keeps the old version, and must not count the new one too. */
	if (!is_frozen(target, &before))
	{
		queue_version(target, event, &before, DELTA_LEFT, !stays);
		queue_version(target, event, &after, stays ? DELTA_REVISED : DELTA_JOINED, 1);
		return;
	}
	queue_version(target, event, &before, DELTA_AGED, 0);
	if (is_frozen(target, &after))
		queue_version(target, event, &after, DELTA_FROZEN, 0);
	else
		queue_version(target, event, &after, DELTA_JOINED, 1);
}

/*
 * A partition that was truncated in this transaction has begun a partition version, whose rows the
 * next refresh counts whether they are queued or not.  Queueing them only lets readers see them
 * sooner.
 *
 * That is not wanted in a rollup that was restored and has had no refresh since.  A parallel
 * restore truncates and loads partitions after it has made their triggers, and until that refresh
 * readers would see those rows twice.
 */
static bool
is_left_to_refresh(Target *target, Relation table)
{
#if PG_VERSION_NUM >= 160000
	const bool truncated = table->rd_firstRelfilelocatorSubid != InvalidSubTransactionId;
#else
	const bool truncated = table->rd_firstRelfilenodeSubid != InvalidSubTransactionId;
#endif

	if (!truncated || !table->rd_rel->relispartition)
		return false;
	if (target->restored_at != GetCurrentStatementStartTimestamp())
	{
		Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());

		target->is_restored = state_read(target->rollup, snapshot).epoch != target->epoch;
		target->restored_at = GetCurrentStatementStartTimestamp();
		UnregisterSnapshot(snapshot);
	}
	return target->is_restored;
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

	if (TRIGGER_FIRED_FOR_STATEMENT(event->tg_event) && !TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
	{
		batch_flush();
		return PointerGetDatum(NULL);
	}

	const Link link = link_open(event);

	if (link.target == NULL || replica_is_copy(link.target->rollup))
		return PointerGetDatum(NULL);

	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		truncation_of_source(link.target->rollup);
	else if (TRIGGER_FIRED_BY_UPDATE(event->tg_event))
		capture_update(&link, event);
	else if (TRIGGER_FIRED_BY_DELETE(event->tg_event))
		capture_delete(&link, event);
	else if (!is_left_to_refresh(link.target, event->tg_relation))
		capture_insert(&link, event);
	return PointerGetDatum(NULL);
}
