/*
 * tie.c
 *		The triggers that tie a source to a rollup.
 *
 * A trigger's arguments are strings, which a rename would break.  So each trigger names its
 * rollup in a condition that is always true, WHEN ('definition'::regclass IS NOT NULL), which
 * also makes it depend on the definition and, through that, on the source's columns.
 *
 * Any role can write a view that looks like the definition of a rollup of any table.  A trigger
 * needs a privilege on that table, so it is also the proof that the rollup may have its rows.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/defrem.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "rollup/definition/owner.h"
#include "rollup/sources/tie.h"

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
tie_create(const SpiContext *spi, const TriggerKind *kind, const char *function)
{
	const Rollup *rollup = spi->rollup;
	const char *name = quote_identifier(choose_name(rollup, kind->label));
	const char *link =
		sql_literal(REGCLASSOID, ObjectIdGetDatum(rollup->relations[ROLLUP_DEFINITION]));

	spi_run(spi,
			"CREATE TRIGGER {name} {events} ON {source} FOR EACH {level}"
			" WHEN ({link} IS NOT NULL) EXECUTE FUNCTION {ext}.{function}()",
			BIND("name", name), BIND("events", kind->events), BIND("level", kind->level),
			BIND("link", link), BIND("function", function));
	spi_run(spi, "ALTER TABLE {source} ENABLE ALWAYS TRIGGER {name}", BIND("name", name));
}

static Oid
definition_in(const char *when)
{
	const Node *condition = when ? stringToNode(when) : NULL;

	if (condition == NULL || !IsA(condition, NullTest) ||
		((const NullTest *) condition)->nulltesttype != IS_NOT_NULL)
		return InvalidOid;

	const Const *link = (const Const *) ((const NullTest *) condition)->arg;

	if (!IsA(link, Const) || link->consttype != REGCLASSOID || link->constisnull)
		return InvalidOid;
	return DatumGetObjectId(link->constvalue);
}

Oid
tie_definition(const Trigger *trigger)
{
	return definition_in(trigger->tgqual);
}

Oid
tie_require_definition(const Trigger *trigger)
{
	const Oid definition = tie_definition(trigger);

	if (!OidIsValid(definition))
		ereport(ERROR,
				(errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
				 errmsg("trigger \"%s\" was not made by hc_create_rollup", trigger->tgname)));
	return definition;
}

List *
ties_on(const Rollup *rollup, Oid relid, Oid function)
{
	Relation catalog = table_open(TriggerRelationId, AccessShareLock);
	List *found = NIL;
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(relid));

	SysScanDesc scan = systable_beginscan(catalog, TriggerRelidNameIndexId, true, NULL, 1, &key);

	for (HeapTuple tuple; (tuple = systable_getnext(scan)) != NULL;)
	{
		bool is_null;
		Datum when =
			heap_getattr(tuple, Anum_pg_trigger_tgqual, RelationGetDescr(catalog), &is_null);

		if (!is_null && ((Form_pg_trigger) GETSTRUCT(tuple))->tgfoid == function &&
			definition_in(TextDatumGetCString(when)) == rollup->relations[ROLLUP_DEFINITION])
			found = lappend(found, GETSTRUCT(heap_copytuple(tuple)));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

static Oid
check_ownership(Oid source)
{
	Oid owner = owner_of_relation(source);

	if (!OidIsValid(owner))
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", source)));
	if (!has_privs_of_role(GetUserId(), owner))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(source));
	return owner;
}

/* Strangers take no lock, and a mistake is found without waiting for writers. */
Oid
tie_open_source(Oid source)
{
	(void) check_ownership(source);
	LockRelationOid(source, AccessShareLock);
	return check_ownership(source);
}

/*
 * The source is locked only if the rollup's owner owns it or the rollup has triggers on it, and in
 * a mode that blocks others only if the caller owns it.
 */
LOCKMODE
tie_lock_mode(const Rollup *rollup, LOCKMODE wanted, Oid function)
{
	const Oid source_owner = owner_of_relation(rollup->source);

	if (!has_privs_of_role(rollup->owner, source_owner) &&
		ties_on(rollup, rollup->source, function) == NIL)
		return NoLock;
	return has_privs_of_role(GetUserId(), source_owner) ? wanted : AccessShareLock;
}

void
ties_list(const Rollup *rollup, Oid function, ObjectAddresses *objects)
{
	const List *triggers = ties_on(rollup, rollup->source, function);
	const ListCell *item;

	foreach (item, triggers)
		add_exact_object_address(
			&(ObjectAddress){TriggerRelationId, ((Form_pg_trigger) lfirst(item))->oid, 0}, objects);
}
