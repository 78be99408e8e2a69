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
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "rollup/sources/table/capture/link.h"
#include "rollup/definition/owner.h"
#include "rollup/sources/table/capture/triggers.h"
#include "rollup/tables/state.h"
#include "rollup/tables/table.h"
#include "rollup/definition/find.h"

/* Triggers come and go with partitions, so a long-lived backend starts afresh now and then. */
#define MAX_TRIGGERS 20000

typedef struct KnownRollup
{
	Oid definition; /* hash key */
	Target *target; /* or NULL */
	bool is_current;
	List
		*row_types; /* the relations of the composite types that it reads; in the target's memory */
} KnownRollup;

typedef struct KnownTrigger
{
	Oid trigger; /* hash key */
	KnownRollup *rollup;
	uint64 generation;
	AttrNumber *columns;
	IdentityColumns *identity;
} KnownTrigger;

static HTAB *rollups = NULL;
static HTAB *triggers = NULL;
static MemoryContext trigger_memory = NULL;
static uint64 generation = 1;

static void
on_relation_change(Datum unused, Oid relid)
{
	HASH_SEQ_STATUS scan;
	KnownRollup *known;

	(void) unused;
	generation++;
	hash_seq_init(&scan, rollups);
	while ((known = hash_seq_search(&scan)) != NULL)
	{
		if (known->is_current &&
			(!OidIsValid(relid) || relid == known->definition ||
			 list_member_oid(known->row_types, relid) || relid == known->target->rollup->source ||
			 relid == known->target->rollup->relations[ROLLUP_QUEUE]))
			known->is_current = false;
	}
}

static HTAB *
create_table(const char *name, Size entry_size, MemoryContext memory)
{
	HASHCTL options = {.keysize = sizeof(Oid), .entrysize = entry_size, .hcxt = memory};

	return hash_create(name, 16, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

/* Writers touch only the queue, so the rollup of a superuser may name one of any owner. */
static void
check_queue_owner(const Rollup *rollup)
{
	if (!has_privs_of_role(rollup->owner, owner_of_relation(rollup->relations[ROLLUP_QUEUE])))
		owner_check_relations(rollup);
}

static Target *
create_target(Oid definition, Oid queue_oid)
{
	/* The lock comes first: whoever redefines the rollup holds it until all is in place. */
	Relation queue = table_open(queue_oid, RowExclusiveLock);
	const Rollup *rollup = rollup_load(definition);
	Target *target = palloc0(sizeof(Target));

	if (rollup->relations[ROLLUP_QUEUE] != queue_oid)
		elog(ERROR, "the queue of rollup \"%s\" was concurrently replaced", rollup->name);

	check_queue_owner(rollup);

	target->memory = CurrentMemoryContext;
	target->rollup = rollup;
	target->layout = layout_create(rollup);
	target->encoder = encoder_create(target->layout);
	if (rollup->format > 1)
		target->queue = entry_table(target->layout, ROLLUP_QUEUE, RowExclusiveLock);
	target->ticket = ticket_create();

	/* Format 1 knew a restore by the OID of its row trigger. */
	target->epoch =
		rollup->format == 1 ? triggers_row_trigger(rollup) : (uint32) state_epoch(rollup);
	table_close(queue, NoLock);
	return target;
}

/* Adds the relation of each composite type within a type, however deeply it is nested. */
static List *
add_row_types(List *relations, Oid type)
{
	const Oid base = getBaseType(type);
	const Oid relid = get_typ_typrelid(base);

	check_stack_depth();
	if (type_is_array(base))
		return add_row_types(relations, get_element_type(base));
	if (!OidIsValid(relid) || list_member_oid(relations, relid))
		return relations;

	TupleDesc fields = lookup_rowtype_tupdesc_copy(base, -1);

	relations = lappend_oid(relations, relid);
	for (int i = 0; i < fields->natts; i++)
	{
		if (!TupleDescAttr(fields, i)->attisdropped)
			relations = add_row_types(relations, TupleDescAttr(fields, i)->atttypid);
	}
	return relations;
}

/* ALTER TYPE changes how a composite value is encoded, so the target depends on these too. */
static List *
find_row_types(const Rollup *rollup)
{
	List *relations = NIL;
	const ListCell *item;

	foreach (item, rollup->columns)
		relations = add_row_types(relations, ((const SourceColumn *) lfirst(item))->type);
	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const List *inputs = measure_inputs(&rollup->measures[m]);

		foreach (item, inputs)
			relations = add_row_types(relations, exprType(lfirst(item)));
	}
	return relations;
}

static void
load_target(KnownRollup *known)
{
	const Rollup *unlocked = rollup_load(known->definition);

	check_queue_owner(unlocked);

	const Oid queue = unlocked->relations[ROLLUP_QUEUE];
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup", ALLOCSET_SMALL_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	const uint64 began = generation;
	Target *target = create_target(known->definition, queue);
	List *row_types = find_row_types(target->rollup);

	MemoryContextSwitchTo(outer);

	/* Rows that are held back, and calls further up the stack, may still use the old one. */
	if (known->target != NULL)
		MemoryContextSetParent(known->target->memory, TopTransactionContext);
	MemoryContextSetParent(memory, CacheMemoryContext);
	known->target = target;
	known->row_types = row_types;
	known->is_current = generation == began;
}

static KnownRollup *
find_rollup(const Trigger *trigger)
{
	Oid definition = trigger_definition(trigger);
	bool found;

	if (!OidIsValid(definition))
		ereport(ERROR,
				(errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				 errmsg("trigger \"%s\" was not made by hc_create_rollup", trigger->tgname)));

	KnownRollup *known = hash_search(rollups, &definition, HASH_ENTER, &found);

	if (!found)
		*known = (KnownRollup){.definition = definition};
	return known;
}

/*
 * Views that name each other are restored as placeholders first, which select NULLs from nothing.
 * A parallel restore can make the triggers and load a partition before it completes them.
 */
static bool
is_placeholder(Oid definition)
{
	const Query *query = rollup_view_query(definition);

	return query != NULL && query->jointree->fromlist == NIL;
}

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

	if (rollups == NULL)
	{
		trigger_memory =
			AllocSetContextCreate(CacheMemoryContext, "rollup triggers", ALLOCSET_SMALL_SIZES);
		rollups = create_table("rollups", sizeof(KnownRollup), CacheMemoryContext);
		CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
	}
	if (triggers != NULL && hash_get_num_entries(triggers) > MAX_TRIGGERS)
	{
		MemoryContextReset(trigger_memory);
		triggers = NULL;
	}
	if (triggers == NULL)
		triggers = create_table("rollup triggers", sizeof(KnownTrigger), trigger_memory);

	KnownTrigger *known = hash_search(triggers, &trigger, HASH_ENTER, &found);

	if (!found)
		*known = (KnownTrigger){.trigger = trigger};
	return known;
}

/* Asks the lock manager once in a subtransaction, not once for each row. */
static void
lock_queue(Target *target)
{
	FullTransactionId transaction = GetCurrentFullTransactionIdIfAny();

	if (FullTransactionIdIsValid(transaction) &&
		FullTransactionIdEquals(transaction, target->locked_by))
		return;
	LockRelationOid(target->rollup->relations[ROLLUP_QUEUE], RowExclusiveLock);
	target->locked_by = transaction;
}

Link
link_open(const TriggerData *event)
{
	KnownTrigger *trigger = find_trigger(event->tg_trigger->tgoid);

	/* Taking the lock is also what brings news of any change, so test again after it. */
	if (trigger->rollup != NULL && trigger->generation == generation && trigger->rollup->is_current)
	{
		lock_queue(trigger->rollup->target);
		if (trigger->generation == generation)
			return (Link){trigger->rollup->target, trigger->columns, trigger->identity};
	}

	const uint64 began = generation;
	KnownRollup *known = find_rollup(event->tg_trigger);

	trigger->generation = 0;
	if (known->is_current)
		lock_queue(known->target);
	if (!known->is_current && is_placeholder(known->definition))
		return (Link){0};
	if (!known->is_current)
		load_target(known);
	check_table(known->target->rollup, event);
	map_columns(known->target->rollup, RelationGetRelid(event->tg_relation), trigger);

	IdentityColumns *identity = identity_columns(
		known->target->rollup->source, RelationGetDescr(event->tg_relation), trigger_memory);

	if (trigger->identity != NULL)
		pfree(trigger->identity);
	trigger->identity = identity;
	trigger->rollup = known;
	trigger->generation = began;
	return (Link){known->target, trigger->columns, trigger->identity};
}
