/*
 * link.c
 *		What a backend remembers of each trigger.
 *
 * Columns and ancestry are looked up again after any relation has changed.  That is cheap, and
 * simpler than following every table that they could depend on.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/partition.h"
#include "storage/lmgr.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "rollup/link.h"
#include "rollup/queue.h"
#include "rollup/triggers.h"

/* Triggers come and go with partitions, so a long-lived backend starts afresh now and then. */
#define MAX_LINKS 20000

static HTAB *targets = NULL;
static HTAB *links = NULL;
static uint64 generation = 1;

static void
on_relation_change(Datum unused, Oid relid)
{
	HASH_SEQ_STATUS scan;
	Target *target;

	(void) unused;
	generation++;
	hash_seq_init(&scan, targets);
	while ((target = hash_seq_search(&scan)) != NULL)
	{
		if (target->is_current &&
			(!OidIsValid(relid) || target->has_row_key || relid == target->definition ||
			 relid == target->rollup->source || relid == target->rollup->parts[PART_QUEUE]))
			target->is_current = false;
	}
}

static HTAB *
create_table(const char *name, Size entry_size)
{
	HASHCTL options = {.keysize = sizeof(Oid), .entrysize = entry_size};

	return hash_create(name, 16, &options, HASH_ELEM | HASH_BLOBS);
}

static void
load_target(Target *target)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup", ALLOCSET_SMALL_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	uint64 began = generation;
	const Rollup *rollup = rollup_load(target->definition);
	const SourceColumn *key = &rollup->inputs[INPUT_KEY];
	KeyCodec *codec = key_codec_create(key->type, key->collation);
	Relation queue = table_open(rollup->parts[PART_QUEUE], RowExclusiveLock);

	queue_check(rollup, queue);
	table_close(queue, NoLock);
	MemoryContextSwitchTo(outer);

	if (target->memory != NULL)
		MemoryContextDelete(target->memory);
	MemoryContextSetParent(memory, CacheMemoryContext);
	target->memory = memory;
	target->rollup = rollup;
	target->codec = codec;
	target->has_row_key = type_is_rowtype(key->type);
	target->locked_by = InvalidFullTransactionId;
	target->frozen_at = 0;
	target->is_current = generation == began;
}

static Target *
find_target(const Trigger *trigger)
{
	Oid definition = trigger_definition(trigger);
	bool found;

	if (!OidIsValid(definition))
		ereport(ERROR,
				(errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				 errmsg("trigger \"%s\" was not made by hc_create_rollup", trigger->tgname)));

	Target *target = hash_search(targets, &definition, HASH_ENTER, &found);

	if (!found)
		*target = (Target){.definition = definition};
	return target;
}

/* Without this check, anyone could feed a rollup from a table of their own. */
static void
check_table(const Rollup *rollup, const TriggerData *event)
{
	Oid relid = RelationGetRelid(event->tg_relation);

	if (relid != rollup->source &&
		!(TRIGGER_FIRED_FOR_ROW(event->tg_event) &&
		  list_member_oid(get_partition_ancestors(relid), rollup->source)))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("\"%s\" is not the source of rollup \"%s\"",
							   RelationGetRelationName(event->tg_relation), rollup->name)));
}

static void
map_columns(const Rollup *rollup, Oid relid, AttrNumber *columns)
{
	for (int input = 0; input < rollup->ninputs; input++)
	{
		const SourceColumn *column = &rollup->inputs[input];

		columns[input] = InvalidAttrNumber;
		if (column->number == InvalidAttrNumber)
			continue;
		columns[input] = get_attnum(relid, get_attname(rollup->source, column->number, false));
		if (columns[input] <= 0 || getBaseType(get_atttype(relid, columns[input])) != column->type)
			elog(ERROR, "\"%s\" lacks a column of rollup \"%s\"", get_rel_name(relid),
				 rollup->name);
	}
}

static Link *
find_link(Oid trigger)
{
	bool found;

	if (targets == NULL)
	{
		targets = create_table("rollups", sizeof(Target));
		CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
	}
	if (links != NULL && hash_get_num_entries(links) > MAX_LINKS)
	{
		hash_destroy(links);
		links = NULL;
	}
	if (links == NULL)
		links = create_table("rollup triggers", sizeof(Link));

	Link *link = hash_search(links, &trigger, HASH_ENTER, &found);

	if (!found)
		*link = (Link){.trigger = trigger};
	return link;
}

/* Asks the lock manager once in a subtransaction, not once for each row. */
static void
lock_queue(Target *target)
{
	FullTransactionId transaction = GetCurrentFullTransactionIdIfAny();

	if (FullTransactionIdIsValid(transaction) &&
		FullTransactionIdEquals(transaction, target->locked_by))
		return;
	LockRelationOid(target->rollup->parts[PART_QUEUE], RowExclusiveLock);
	target->locked_by = transaction;
}

const Link *
link_open(const TriggerData *event)
{
	Link *link = find_link(event->tg_trigger->tgoid);

	/* Taking the lock is also what brings news of any change, so test again after it. */
	if (link->target != NULL && link->generation == generation && link->target->is_current)
	{
		lock_queue(link->target);
		if (link->generation == generation)
			return link;
	}

	uint64 began = generation;
	Target *target = find_target(event->tg_trigger);

	link->generation = 0;
	if (target->is_current)
		lock_queue(target);
	if (!target->is_current)
		load_target(target);
	check_table(target->rollup, event);
	map_columns(target->rollup, RelationGetRelid(event->tg_relation), link->columns);
	link->target = target;
	link->generation = began;
	return link;
}
