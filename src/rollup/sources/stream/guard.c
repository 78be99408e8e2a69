/*
 * guard.c
 *		Refusing what cannot work on a table that keeps no rows.
 *
 * An index entry points at a stored row, and an AFTER ROW trigger fetches its row from the table,
 * as does the check of a foreign key.  These come about in many ways: a primary key, a partition
 * that inherits them, a table that has them and is turned into a stream.  Each way ends in the
 * creation of an index, a trigger or the new heap of a rewrite, so that is where a hook looks.
 *
 * The hook needs no preloading.  A command opens a stream before it does anything to it, which
 * calls the access method's handler, and that installs the hook.  Unlike an event trigger, it
 * cannot be disabled.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_index.h"
#include "catalog/pg_trigger.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "pg/catalog/extension.h"
#include "rollup/sources/is_stream.h"
#include "rollup/sources/stream/guard.h"

static object_access_hook_type next_hook = NULL;

/* The fixed fields of a row that this command has just written.  The index is on its first column.
 */
static const void *
read_new_row(Oid catalog_oid, Oid index, Oid object)
{
	Relation catalog = relation_open(catalog_oid, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, 1, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(object));

	SysScanDesc scan = systable_beginscan(catalog, index, true, SnapshotSelf, 1, &key);
	HeapTuple tuple = heap_copytuple(systable_getnext(scan));

	if (tuple == NULL)
		elog(ERROR, "could not find object %u in %s", object, RelationGetRelationName(catalog));
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return GETSTRUCT(tuple);
}

static void
refuse_index(Oid stream)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("stream \"%s\" cannot have an index", get_rel_name(stream)),
					errdetail("A stream keeps no rows to find or to compare."),
					errhint("Leave out its indexes, primary key and unique constraints. Its "
							"rollups have indexes of their own.")));
}

/* Triggers on UPDATE and DELETE never fire, and so do no harm. */
static void
check_trigger(Oid stream, int16 type, Oid function)
{
	if (!TRIGGER_TYPE_MATCHES(type, TRIGGER_TYPE_ROW, TRIGGER_TYPE_AFTER, TRIGGER_TYPE_INSERT))
		return;
	if (function == extension_capture_function())
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a rollup cannot follow stream \"%s\" as a table or a partition",
						get_rel_name(stream)),
				 errhint("Make a stream that is no partition, and move the rollup to it with "
						 "hc_alter_rollup(name, 'source', stream).")));
	if (function == F_RI_FKEY_CHECK_INS)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("stream \"%s\" cannot have a foreign key", get_rel_name(stream)),
						errdetail("A foreign key is checked on the stored row."),
						errhint("Check the value in a BEFORE INSERT trigger.")));
	ereport(ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg("stream \"%s\" cannot have an AFTER INSERT row trigger", get_rel_name(stream)),
			 errdetail("Such a trigger reads the stored row."),
			 errhint("Use a BEFORE trigger, or a statement trigger with REFERENCING NEW TABLE.")));
}

static void
check_not_materialized(char kind, const char *name)
{
	if (kind == RELKIND_MATVIEW)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("materialized view \"%s\" cannot be a stream", name),
						errhint("Give it the access method heap.")));
}

/* ALTER TABLE has locked the table, which it is about to give another access method. */
static void
check_conversion(Oid relid, bool to_stream)
{
	Relation table = relation_open(relid, NoLock);

	if (to_stream)
		check_not_materialized(table->rd_rel->relkind, RelationGetRelationName(table));
	if (to_stream && RelationGetIndexList(table) != NIL)
		refuse_index(relid);
	for (int i = 0; table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &table->trigdesc->triggers[i];

		if (trigger->tgfoid ==
			(to_stream ? extension_capture_function() : extension_stream_function()))
			ereport(ERROR,
					(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					 errmsg("cannot change the access method of \"%s\" while it feeds a rollup",
							RelationGetRelationName(table)),
					 errhint("Call hc_alter_rollup(name, 'source', NULL) first, and point the "
							 "rollup at the table again afterwards. The history stays.")));
		if (to_stream)
			check_trigger(relid, trigger->tgtype, trigger->tgfoid);
	}
	relation_close(table, NoLock);
}

static void
check_new_relation(Oid relid)
{
	const FormData_pg_class *form = read_new_row(RelationRelationId, ClassOidIndexId, relid);
	const bool is_stream = is_stream_method(form->relam);

	if (is_stream)
		check_not_materialized(form->relkind, NameStr(form->relname));
	if (form->relkind == RELKIND_RELATION && OidIsValid(form->relrewrite) &&
		is_stream != relation_is_stream(form->relrewrite))
		check_conversion(form->relrewrite, is_stream);
	if (form->relkind != RELKIND_INDEX)
		return;

	const FormData_pg_index *index = read_new_row(IndexRelationId, IndexRelidIndexId, relid);

	if (relation_is_stream(index->indrelid))
		refuse_index(index->indrelid);
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (next_hook != NULL)
		next_hook(access, catalog, object, column, argument);
	if (access != OAT_POST_CREATE || column != 0)
		return;
	if (catalog == RelationRelationId)
		check_new_relation(object);
	else if (catalog == TriggerRelationId)
	{
		const FormData_pg_trigger *trigger = read_new_row(catalog, TriggerOidIndexId, object);

		if (relation_is_stream(trigger->tgrelid))
			check_trigger(trigger->tgrelid, trigger->tgtype, trigger->tgfoid);
	}
}

void
guard_install(void)
{
	next_hook = object_access_hook;
	object_access_hook = on_object_access;
}

void
guard_insert(Relation stream)
{
	if (OidIsValid(stream->rd_rel->relrewrite))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("cannot turn table \"%s\" into a stream, because it has rows",
							   get_rel_name(stream->rd_rel->relrewrite)),
						errdetail("They would be lost."),
						errhint("Count them in a rollup, call hc_alter_rollup(name, 'source', "
								"NULL), and truncate the table first.")));
}
