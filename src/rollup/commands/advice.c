/*
 * advice.c
 *		Saying what to do when a rollup blocks a change to its source.
 *
 * The server refuses to change the type of a column that a view reads, or to drop its table, and
 * for the second suggests CASCADE, which would drop the rollup's history.  This event trigger
 * raises the same errors a moment earlier, with the cure.  It refuses nothing that would succeed.
 *
 * It also keeps writes going when a restored rollup changes owners: see bind_before_handover().
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_rewrite.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "rollup/schema/objects.h"
#include "rollup/definition/owner.h"
#include "rollup/schema/lookup.h"
#include "rollup/definition/find.h"
#include "rollup/definition/load.h"

static Oid
relation_of_rule(Oid rule)
{
	Relation catalog = table_open(RewriteRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_rewrite_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(rule));

	SysScanDesc scan = systable_beginscan(catalog, RewriteOidIndexId, true, NULL, 1, &key);
	HeapTuple tuple = systable_getnext(scan);
	Oid relid = tuple != NULL ? ((Form_pg_rewrite) GETSTRUCT(tuple))->ev_class : InvalidOid;

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return relid;
}

/* The rollups whose definitions name a relation of the user's, or one column unless that is 0. */
static List *
find_rollups(Oid table, AttrNumber column)
{
	if (!OidIsValid(table) || !has_privs_of_role(GetUserId(), owner_of_relation(table)))
		return NIL;

	const List *rules = objects_depending_on(RewriteRelationId, table, column);
	List *rollups = NIL;
	const ListCell *cell;

	foreach (cell, rules)
	{
		const Oid definition = relation_of_rule(lfirst_oid(cell));
		Rollup *rollup = rollup_try_load(definition);

		if (rollup != NULL && rollup_definition_of(rollup->relations[ROLLUP_VIEW]) == definition)
			rollups = lappend(rollups, rollup);
	}
	return rollups;
}

/* One of those whose source is the table, or NULL. */
static const Rollup *
find_reader(Oid table, AttrNumber column)
{
	const List *rollups = find_rollups(table, column);
	const ListCell *cell;

	foreach (cell, rollups)
	{
		if (((const Rollup *) lfirst(cell))->source == table)
			return lfirst(cell);
	}
	return NULL;
}

/*
 * A table that changes owners stays a part of its rollup only if rollup_bind_relations() has
 * recorded it as one.  A restore loses that record until the first refresh, and a change of owners
 * often comes sooner, so this makes it while the owners still agree.
 */
static void
bind_before_handover(const RangeVar *relation)
{
	const Oid table = RangeVarGetRelid(relation, NoLock, true);
	const List *rollups = find_rollups(table, 0);
	const ListCell *cell;

	foreach (cell, rollups)
	{
		const Rollup *rollup = lfirst(cell);
		const Oid definition = rollup->relations[ROLLUP_DEFINITION];

		if (rollup->owner != owner_of_relation(table))
			continue;

		/* The lock keeps the definition from being dropped before the record is committed. */
		LockRelationOid(definition, AccessShareLock);
		rollup = rollup_try_load(definition);
		if (rollup != NULL)
			rollup_bind_relations(rollup);
	}
}

static char *
visible_name(Oid relid)
{
	return DatumGetCString(DirectFunctionCall1(regclassout, ObjectIdGetDatum(relid)));
}

static void
check_alter(const AlterTableStmt *statement)
{
	const ListCell *cell;

	foreach (cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);

		/* A drop in the same statement can take the rollup away first. */
		if (command->subtype == AT_DropColumn && command->behavior == DROP_CASCADE)
			return;
	}
	foreach (cell, statement->cmds)
	{
		const AlterTableCmd *command = lfirst(cell);

		if (command->subtype == AT_ChangeOwner)
			bind_before_handover(statement->relation);
		if (command->subtype != AT_AlterColumnType)
			continue;

		Oid table = RangeVarGetRelid(statement->relation, NoLock, true);
		AttrNumber column = get_attnum(table, command->name);
		const Rollup *rollup = column > 0 ? find_reader(table, column) : NULL;

		if (rollup == NULL)
			continue;

		const char *name = quote_literal_cstr(visible_name(rollup->relations[ROLLUP_VIEW]));

		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot alter type of a column used by a view or rule"),
				 errdetail("Rollup \"%s\" depends on column \"%s\".", rollup->name, command->name),
				 errhint("In one transaction, call hc_alter_rollup(%s, 'source', NULL), alter the "
						 "column, and call hc_alter_rollup(%s, 'source', %s).  The history stays.",
						 name, name, quote_literal_cstr(visible_name(table)))));
	}
}

static Oid
relation_named(List *name)
{
	return RangeVarGetRelid(makeRangeVarFromNameList(name), NoLock, true);
}

/* A DROP VIEW may take the rollup away together with its source. */
static bool
drops_rollup(const DropStmt *statement, const Rollup *rollup)
{
	const ListCell *cell;

	foreach (cell, statement->objects)
	{
		const Oid relation = relation_named(lfirst(cell));

		if (relation == rollup->relations[ROLLUP_VIEW] ||
			relation == rollup->relations[ROLLUP_DEFINITION])
			return true;
	}
	return false;
}

static void
check_drop(const DropStmt *statement)
{
	const ObjectType type = statement->removeType;
	const ListCell *cell;

	if (type != OBJECT_TABLE && type != OBJECT_VIEW && type != OBJECT_MATVIEW &&
		type != OBJECT_FOREIGN_TABLE)
		return;
	if (statement->behavior == DROP_CASCADE)
		return;
	foreach (cell, statement->objects)
	{
		Oid table = relation_named(lfirst(cell));
		const Rollup *rollup = find_reader(table, 0);

		if (rollup != NULL && get_relkind_objtype(get_rel_relkind(table)) == type &&
			!drops_rollup(statement, rollup))
			ereport(ERROR,
					(errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
					 errmsg("cannot drop %s because other objects depend on it",
							getObjectDescriptionOids(RelationRelationId, table)),
					 errdetail("It is the source of rollup \"%s\".", rollup->name),
					 errhint("To keep the rollup, first call hc_alter_rollup(%s, 'source', ...) "
							 "with another table or NULL.  CASCADE drops it with its history.",
							 quote_literal_cstr(visible_name(rollup->relations[ROLLUP_VIEW])))));
	}
}

PG_FUNCTION_INFO_V1(hc_rollup_advise);
Datum
hc_rollup_advise(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		elog(ERROR, "hc_rollup_advise must be called as an event trigger");

	const Node *statement = ((const EventTriggerData *) fcinfo->context)->parsetree;

	if (IsA(statement, AlterTableStmt))
		check_alter((const AlterTableStmt *) statement);
	else if (IsA(statement, DropStmt))
		check_drop((const DropStmt *) statement);
	PG_RETURN_VOID();
}
