/*
 * triggers.c
 *		The triggers that tie a source to a rollup.
 *
 * A trigger's arguments are strings, which a rename would break.  So each trigger names its
 * rollup in a condition that is always true, WHEN ('definition'::regclass IS NOT NULL), which
 * also makes it depend on the definition and, through that, on the source's columns.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "commands/trigger.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "rollup/sql.h"
#include "rollup/triggers.h"

typedef struct TriggerKind
{
	const char *label;
	const char *events;
	const char *level;
} TriggerKind;

/*
 * Only a row trigger sees writes straight into a partition, and logical replication.  The last
 * two mark out an INSERT or COPY, whose rows can then be queued in batches; see queue.c.
 */
static const TriggerKind kinds[] = {
	{"hc_rows", "AFTER INSERT OR UPDATE OR DELETE", "ROW"},
	{"hc_truncate", "AFTER TRUNCATE", "STATEMENT"},
	{"hc_begin", "BEFORE INSERT", "STATEMENT"},
	{"hc_end", "AFTER INSERT", "STATEMENT"},
};

/* A name that is free on the source and on each of its partitions. */
static const char *
choose_name(const Rollup *rollup, const char *label)
{
	const List *tables = find_all_inheritors(rollup->source, NoLock, NULL);

	for (int attempt = 0;; attempt++)
	{
		const char *name =
			makeObjectName(rollup->name, NULL, attempt ? psprintf("%s%d", label, attempt) : label);
		const ListCell *cell;
		bool taken = false;

		foreach (cell, tables)
			taken = taken || OidIsValid(get_trigger_oid(lfirst_oid(cell), name, true));
		if (!taken)
			return name;
	}
}

void
triggers_create(const RollupJob *job)
{
	const Rollup *rollup = job->rollup;
	const char *source = sql_relation(rollup->source);
	const char *link = sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->parts[PART_DEFINITION]));

	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		const char *name = quote_identifier(choose_name(rollup, kinds[i].label));

		job_run(job,
				"CREATE TRIGGER {} {} ON {} FOR EACH {} WHEN ({} IS NOT NULL)"
				" EXECUTE FUNCTION {ext}.hc_rollup_capture()",
				name, kinds[i].events, source, kinds[i].level, link);
		job_run(job, "ALTER TABLE {} ENABLE ALWAYS TRIGGER {}", source, name);
	}
}

Oid
trigger_definition(const Trigger *trigger)
{
	const Node *condition = trigger->tgqual ? stringToNode(trigger->tgqual) : NULL;

	if (condition == NULL || !IsA(condition, NullTest))
		return InvalidOid;

	const Const *link = (const Const *) ((const NullTest *) condition)->arg;

	if (!IsA(link, Const) || link->consttype != REGCLASSOID || link->constisnull)
		return InvalidOid;
	return DatumGetObjectId(link->constvalue);
}

/* Copies of the rollup's triggers on one table, which stays locked. */
static List *
triggers_on(const Rollup *rollup, Oid relid)
{
	Relation table = try_relation_open(relid, AccessShareLock);
	List *found = NIL;

	if (table == NULL)
		return NIL;

	TriggerDesc *all = CopyTriggerDesc(table->trigdesc);

	for (int i = 0; all != NULL && i < all->numtriggers; i++)
	{
		if (trigger_definition(&all->triggers[i]) == rollup->parts[PART_DEFINITION])
			found = lappend(found, &all->triggers[i]);
	}
	relation_close(table, NoLock);
	return found;
}

List *
triggers_list(const Rollup *rollup)
{
	const List *triggers = triggers_on(rollup, rollup->source);
	List *oids = NIL;
	const ListCell *cell;

	foreach (cell, triggers)
		oids = lappend_oid(oids, ((const Trigger *) lfirst(cell))->tgoid);
	return oids;
}

Oid
triggers_row_trigger(const Rollup *rollup)
{
	const List *triggers = triggers_on(rollup, rollup->source);
	const ListCell *cell;

	foreach (cell, triggers)
	{
		const Trigger *trigger = lfirst(cell);

		if (TRIGGER_FOR_ROW(trigger->tgtype))
			return trigger->tgoid;
	}
	return InvalidOid;
}

char *
triggers_problem(const Rollup *rollup)
{
	const List *tables = find_all_inheritors(rollup->source, AccessShareLock, NULL);
	const ListCell *table;

	foreach (table, tables)
	{
		Oid relid = lfirst_oid(table);
		const List *triggers = triggers_on(rollup, relid);
		const ListCell *cell;

		if (list_length(triggers) < (relid == rollup->source ? (int) lengthof(kinds) : 1))
			return psprintf("a trigger is missing on \"%s\"", get_rel_name(relid));
		foreach (cell, triggers)
		{
			const Trigger *trigger = lfirst(cell);

			if (trigger->tgenabled != TRIGGER_FIRES_ALWAYS)
				return psprintf(
					"trigger \"%s\" on \"%s\" is %s", trigger->tgname, get_rel_name(relid),
					trigger->tgenabled == TRIGGER_DISABLED ? "disabled" : "not ENABLE ALWAYS");
		}
	}
	return NULL;
}
