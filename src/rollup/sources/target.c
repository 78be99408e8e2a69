/*
 * target.c
 *		What a backend remembers of each rollup that it writes to.
 *
 * Loading a definition takes far longer than a single INSERT, so it is kept until the definition,
 * the source, the queue or a composite type that the measures read has changed.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "rollup/definition/find.h"
#include "rollup/definition/owner.h"
#include "rollup/sources/target.h"
#include "rollup/tables/state.h"

typedef struct KnownRollup
{
	Oid definition; /* hash key */
	Target *target; /* or NULL */
	bool is_current;
	List *row_types; /* relations of the composite types that it reads; in the target's memory */
} KnownRollup;

static HTAB *rollups = NULL;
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
	target->epoch = (uint32) state_epoch(rollup);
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

	if (known->target != NULL)
	{
		/* This may be between the two triggers that a moving row fires. */
		target->moved_by = known->target->moved_by;
		target->moved_in = known->target->moved_in;

		/* Rows that are held back, and calls further up the stack, may still use the old one. */
		MemoryContextSetParent(known->target->memory, TopTransactionContext);
	}
	MemoryContextSetParent(memory, CacheMemoryContext);
	known->target = target;
	known->row_types = row_types;
	known->is_current = generation == began;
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

static KnownRollup *
find_rollup(Oid definition)
{
	bool found;

	if (rollups == NULL)
	{
		HASHCTL options = {.keysize = sizeof(Oid), .entrysize = sizeof(KnownRollup)};

		rollups = hash_create("rollups", 16, &options, HASH_ELEM | HASH_BLOBS);
		CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
	}

	KnownRollup *known = hash_search(rollups, &definition, HASH_ENTER, &found);

	if (!found)
		*known = (KnownRollup){.definition = definition};
	return known;
}

Target *
target_open(Oid definition)
{
	KnownRollup *known = find_rollup(definition);

	if (known->is_current)
		lock_queue(known->target);
	if (!known->is_current && is_placeholder(definition))
		return NULL;
	if (!known->is_current)
		load_target(known);
	return known->target;
}

uint64
target_generation(void)
{
	return generation;
}

/* Taking the lock is also what brings news of any change, so test again after it. */
bool
target_reopen(Target *target, uint64 opened_in)
{
	if (opened_in != generation)
		return false;
	lock_queue(target);
	return opened_in == generation;
}

static void
report_rollup(void *rollup)
{
	errcontext("adding a row to rollup \"%s\"", ((const Rollup *) rollup)->name);
}

bool
target_encode(const Target *target, const SourceRow *row, EncodedRow *encoded)
{
	ErrorContextCallback context = {error_context_stack, report_rollup,
									unconstify(Rollup *, target->rollup)};

	error_context_stack = &context;

	const bool is_counted = encoder_encode(target->encoder, row, encoded);

	error_context_stack = context.previous;
	return is_counted;
}
