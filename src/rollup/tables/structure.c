/*
 * structure.c
 *		Checking that a rollup's tables are still as the extension made them.
 *
 * The tables are ordinary ones, so their owner can alter them.  But the extension reads and writes
 * them directly, without the executor.  After "ALTER TABLE r_hc_queue ALTER measure_1 TYPE text" it
 * would store a bigint where a string is expected, and it would skip a foreign key or a trigger
 * without a word.  So each table is compared with what the definition implies before it is used,
 * and whatever would not be honored is refused.  What does no harm is let through: more indexes,
 * storage parameters, defaults, and row-level security that does not bind the owner.
 *
 * Checking at the start of a command is not enough.  A lock keeps other sessions from altering a
 * table, but not our own, where a trigger or a measure's function can run DDL between two rows.
 * Code that remembers column numbers must check again when structure_generation() has changed;
 * entry_table_open() does that for the store and the queue.
 *
 * Refusing the DDL itself would be friendlier, but event triggers can be disabled, and the catalog
 * of 1.0.0 has none.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "catalog/pg_inherits.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"
#include "rollup/tables/table_columns.h"

static uint64 generation = 0;

static void
count_change(Datum unused, Oid relid)
{
	(void) unused;
	(void) relid;
	generation++;
}

uint64
structure_generation(void)
{
	if (generation == 0)
	{
		CacheRegisterRelcacheCallback(count_change, (Datum) 0);
		generation = 1;
	}
	return generation;
}

void
refuse_altered_table(const Rollup *rollup, Oid relid, const char *detail)
{
	ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("the columns of \"%s\", a table of rollup \"%s\", were altered",
						   get_rel_name(relid), rollup->name),
					errdetail_internal("%s", detail),
					errhint("Undo the change, or drop the rollup and create it again.")));
	pg_unreachable();
}

/* "what" completes the sentence "The table cannot ...". */
static void
refuse(const Rollup *rollup, Oid relid, const char *what)
{
	ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("\"%s\", a table of rollup \"%s\", cannot %s", get_rel_name(relid),
						   rollup->name, what),
					errhint("Undo the change, and the rollup goes on from where it was.")));
}

static void
check_row_security(const Rollup *rollup, const FormData_pg_class *table)
{
	if (table->relrowsecurity && table->relforcerowsecurity)
		refuse(rollup, table->oid, "force row-level security on its owner");
}

void
structure_check_row_security(const Rollup *rollup)
{
	for (int which = ROLLUP_STORE; which <= ROLLUP_QUEUE; which++)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(rollup->relations[which]));

		if (!HeapTupleIsValid(tuple))
			continue;
		check_row_security(rollup, (Form_pg_class) GETSTRUCT(tuple));
		ReleaseSysCache(tuple);
	}
}

/* A query must see exactly the rows that a direct scan of the table sees. */
static void
check_readable(const Rollup *rollup, Relation table)
{
	const Oid relid = RelationGetRelid(table);

	if (table->rd_rel->relkind != RELKIND_RELATION ||
		table->rd_tableam != GetHeapamTableAmRoutine())
		refuse(rollup, relid, "be anything but a plain table with the access method heap");
	if (table->rd_rel->relhassubclass && find_inheritance_children(relid, NoLock) != NIL)
		refuse(rollup, relid, "have inheritance children");
	check_row_security(rollup, table->rd_rel);
}

/* The state table is created with CHECK (singleton), the only one that is just a column. */
static bool
has_added_check(Relation table, RollupRelation which)
{
	const TupleConstr *constraints = RelationGetDescr(table)->constr;

	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
	{
		if (which != ROLLUP_STATE || !IsA(stringToNode(constraints->check[i].ccbin), Var))
			return true;
	}
	return false;
}

/* Reads the catalog, because opening the index would wait for a REINDEX. */
static bool
is_plain_index(Oid index)
{
	HeapTuple relation = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
	bool is_plain = true; /* one that was dropped meanwhile does not matter */

	if (HeapTupleIsValid(relation) && HeapTupleIsValid(tuple))
	{
		const FormData_pg_index *form = (Form_pg_index) GETSTRUCT(tuple);

		is_plain = ((Form_pg_class) GETSTRUCT(relation))->relam == BTREE_AM_OID &&
				   !form->indisunique && !form->indisexclusion &&
				   heap_attisnull(tuple, Anum_pg_index_indexprs, NULL) &&
				   heap_attisnull(tuple, Anum_pg_index_indpred, NULL);
	}
	if (HeapTupleIsValid(relation))
		ReleaseSysCache(relation);
	if (HeapTupleIsValid(tuple))
		ReleaseSysCache(tuple);
	return is_plain;
}

/*
 * Writers fill the queue's indexes under their own identity, so no index may run its owner's code
 * or report the values of a conflicting row.  The other tables are written as their owner, by
 * routines of the executor that maintain any index.
 */
static void
check_queue_indexes(const Rollup *rollup, Relation queue)
{
	List *indexes = RelationGetIndexList(queue);
	const ListCell *item;

	foreach (item, indexes)
	{
		if (!is_plain_index(lfirst_oid(item)))
			refuse(rollup, RelationGetRelid(queue),
				   psprintf("have the index \"%s\", which is not a plain B-tree",
							get_rel_name(lfirst_oid(item))));
	}
	list_free(indexes);
}

static void
check_writable(const Rollup *rollup, RollupRelation which, Relation table)
{
	const Oid relid = RelationGetRelid(table);

	/* A crash must empty the canary, which is how it is noticed, and no other table. */
	if (RelationIsPermanent(table) == (which == ROLLUP_CANARY))
		refuse(rollup, relid, which == ROLLUP_CANARY ? "be logged" : "be unlogged");
	if (table->rd_rel->relispartition)
		refuse(rollup, relid, "be a partition");
	if (table->rd_rules != NULL)
		refuse(rollup, relid, "have rules");
	if (table->trigdesc != NULL)
		refuse(rollup, relid,
			   table->trigdesc->triggers[0].tgisinternal
				   ? "take part in a foreign key or a deferrable constraint"
				   : "have triggers");
	if (has_added_check(table, which))
		refuse(rollup, relid, "have an added check constraint");
	if (which == ROLLUP_QUEUE)
		check_queue_indexes(rollup, table);
}

static Relation
open_checked(const Rollup *rollup, RollupRelation which, LOCKMODE mode, bool for_writing)
{
	Relation table = try_relation_open(rollup->relations[which], mode);

	if (table == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("rollup \"%s\" was dropped while in use", rollup->name)));
	check_readable(rollup, table);

	const char *difference =
		table_columns_compare(rollup, which, RelationGetDescr(table), for_writing);

	if (difference != NULL)
		refuse_altered_table(rollup, RelationGetRelid(table), difference);
	if (for_writing)
		check_writable(rollup, which, table);
	return table;
}

Relation
structure_open(const Rollup *rollup, RollupRelation which, LOCKMODE mode)
{
	return open_checked(rollup, which, mode, mode >= RowExclusiveLock);
}

void
structure_check(const Rollup *rollup, RollupRelation which, LOCKMODE mode)
{
	relation_close(structure_open(rollup, which, mode), NoLock);
}

/* Otherwise a refresh would fill one table while readers see another. */
static void
check_view(const Rollup *rollup, RollupRelation which)
{
	const List *used = rollup_view_relations(rollup->relations[which]);

	if (!list_member_oid(used, rollup->relations[ROLLUP_STORE]) ||
		!list_member_oid(used, rollup->relations[ROLLUP_QUEUE]) ||
		!list_member_oid(used, rollup->relations[ROLLUP_DEFINITION]))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("view \"%s\" does not read the tables of rollup \"%s\"",
							   get_rel_name(rollup->relations[which]), rollup->name),
						errdetail("The view or the rollup's definition was replaced."),
						errhint("Undo the change, or drop the rollup and create it again.")));
}

/* Owners are checked before the locks are taken, and again once those keep them from changing. */
void
structure_check_rollup(const Rollup *rollup, LOCKMODE mode)
{
	owner_check_tables(rollup);
	for (int which = 0; which < NUM_ROLLUP_RELATIONS; which++)
	{
		if (!OidIsValid(rollup->relations[which]) || which == ROLLUP_DEFINITION)
			continue;
		if (relation_is_view(which))
			check_view(rollup, which);
		else
			relation_close(open_checked(rollup, which, mode, true), NoLock);
	}
	owner_check_tables(rollup);
}
