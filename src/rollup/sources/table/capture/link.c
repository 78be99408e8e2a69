/*
 * link.c
 *		What a backend remembers of each trigger.
 *
 * Columns and ancestry are looked up again after any relation has changed.  That is cheap, and
 * simpler than following every table that they could depend on.
 */
#include "postgres.h"

#include "catalog/partition.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "rollup/sources/table/capture/link.h"
#include "rollup/sources/table/capture/triggers.h"
#include "rollup/sources/tie.h"

/* Triggers come and go with partitions, so a long-lived backend starts afresh now and then. */
#define MAX_TRIGGERS 20000

typedef struct KnownTrigger
{
	Oid trigger; /* hash key */
	Target *target;
	uint64 generation;
	AttrNumber *columns;
	IdentityColumns *identity;
} KnownTrigger;

static HTAB *triggers = NULL;
static MemoryContext trigger_memory = NULL;

/*
 * Without this check, anyone could feed a rollup from a table of their own.  A partition keeps its
 * trigger, and so its place here, until DETACH PARTITION CONCURRENTLY has finished.
 */
static void
check_table(const Rollup *rollup, const TriggerData *event)
{
	Oid relid = RelationGetRelid(event->tg_relation);

	while (relid != rollup->source && TRIGGER_FIRED_FOR_ROW(event->tg_event) &&
		   get_rel_relispartition(relid))
		relid = get_partition_parent(relid, true);
	if (relid != rollup->source)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("\"%s\" is not the source of rollup \"%s\"",
							   RelationGetRelationName(event->tg_relation), rollup->name)));
	if (TRIGGER_FIRED_FOR_ROW(event->tg_event))
		triggers_check_row_trigger(rollup, event->tg_relation, event->tg_trigger);
}

static void
map_columns(const Rollup *rollup, Oid relid, KnownTrigger *known)
{
	AttrNumber *columns =
		MemoryContextAlloc(trigger_memory, list_length(rollup->columns) * sizeof(AttrNumber));
	const ListCell *item;

	if (known->columns != NULL)
		pfree(known->columns);
	known->columns = columns;
	foreach (item, rollup->columns)
	{
		const SourceColumn *column = lfirst(item);
		const AttrNumber number =
			get_attnum(relid, get_attname(rollup->source, column->number, false));

		if (number <= 0 || getBaseType(get_atttype(relid, number)) != column->type)
			elog(ERROR, "\"%s\" lacks a column of rollup \"%s\"", get_rel_name(relid),
				 rollup->name);
		columns[foreach_current_index(item)] = number;
	}
}

static KnownTrigger *
find_trigger(Oid trigger)
{
	bool found;

	if (trigger_memory == NULL)
		trigger_memory =
			AllocSetContextCreate(CacheMemoryContext, "rollup triggers", ALLOCSET_SMALL_SIZES);
	if (triggers != NULL && hash_get_num_entries(triggers) > MAX_TRIGGERS)
	{
		MemoryContextReset(trigger_memory);
		triggers = NULL;
	}
	if (triggers == NULL)
	{
		HASHCTL options = {
			.keysize = sizeof(Oid), .entrysize = sizeof(KnownTrigger), .hcxt = trigger_memory};

		triggers =
			hash_create("rollup triggers", 16, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}

	KnownTrigger *known = hash_search(triggers, &trigger, HASH_ENTER, &found);

	if (!found)
		*known = (KnownTrigger){.trigger = trigger};
	return known;
}

Link
link_open(const TriggerData *event)
{
	KnownTrigger *trigger = find_trigger(event->tg_trigger->tgoid);

	if (target_reopen(trigger->target, trigger->generation))
		return (Link){trigger->target, trigger->columns, trigger->identity};
	trigger->generation = 0;

	const uint64 began = target_generation();
	Target *target = target_open(tie_require_definition(event->tg_trigger));

	if (target == NULL)
		return (Link){0};
	check_table(target->rollup, event);
	map_columns(target->rollup, RelationGetRelid(event->tg_relation), trigger);

	/* Format 1 knew a restore by the OID of its row trigger. */
	if (target->rollup->format == 1)
		target->epoch = triggers_row_trigger(target->rollup);

	IdentityColumns *identity = identity_columns(
		target->rollup->source, RelationGetDescr(event->tg_relation), trigger_memory);

	if (trigger->identity != NULL)
		pfree(trigger->identity);
	trigger->identity = identity;
	trigger->target = target;
	trigger->generation = began;
	return (Link){target, trigger->columns, trigger->identity};
}
