/*
 * truncation.c
 *		A TRUNCATE of the source, and one that leaves a partition its file.
 *
 * Truncating a partition fires no trigger of the source's.  A refresh normally learns of it from
 * the partition's new file.  But if the file was made in the same subtransaction, PostgreSQL
 * empties it in place, as it does the second time here:
 *
 *		BEGIN; TRUNCATE p; INSERT ...; TRUNCATE p; INSERT ...; COMMIT;
 *
 * That leaves no trace in the catalog.  It matters only if the same transaction has queued rows for
 * that file or has refreshed the rollup, and then this library is loaded, so a hook can see it.
 * The hook gives the queued deltas and the stored partition version a file number that no table
 * has.  To the next refresh, that is a TRUNCATE like any other.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/objectaccess.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "rollup/definition/spi_context.h"
#include "rollup/sources/table/capture/truncation.h"
#include "rollup/definition/find.h"
#include "rollup/definition/load.h"
#include "rollup/tables/table.h"
#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"

#if PG_VERSION_NUM >= 160000
#define NEW_FILE_SUBTRANSACTION(table) ((table)->rd_newRelfilelocatorSubid)
#define FIRST_FILE_SUBTRANSACTION(table) ((table)->rd_firstRelfilelocatorSubid)
#else
#define NEW_FILE_SUBTRANSACTION(table) ((table)->rd_newRelfilenodeSubid)
#define FIRST_FILE_SUBTRANSACTION(table) ((table)->rd_firstRelfilenodeSubid)
#endif

typedef struct Watched
{
	Oid definition;
	PartitionFile place;
} Watched;

/* A set of Watched in TopTransactionContext, or NULL. */
static HTAB *watched = NULL;
static object_access_hook_type next_hook = NULL;

bool
truncation_may_keep_file(Relation table)
{
	return table->rd_createSubid != InvalidSubTransactionId ||
		   FIRST_FILE_SUBTRANSACTION(table) != InvalidSubTransactionId;
}

/* The test is that of ExecuteTruncateGuts().  The hook may run before the table is locked. */
static bool
keeps_file(const PartitionFile *place)
{
	Relation table = RelationIdGetRelation(place->relation);

	if (table == NULL)
		return false;

	const bool keeps = table->rd_rel->relfilenode == place->storage &&
					   (table->rd_createSubid == GetCurrentSubTransactionId() ||
						NEW_FILE_SUBTRANSACTION(table) == GetCurrentSubTransactionId());

	RelationClose(table);
	return keeps;
}

/*
 * A TRUNCATE must work while the rollup is handed over one table at a time.  And a table's owner
 * can attach code to it, so SQL on the table must not run as anyone else.
 */
static void
run_as_table_owner(const Rollup *rollup, RollupRelation which, const char *const *statement)
{
	Rollup as_owner = *rollup;

	owner_check_relations(rollup);
	structure_check(rollup, which, RowExclusiveLock);
	as_owner.owner = owner_of_relation(rollup->relations[which]);

	SpiContext spi = spi_context_begin(&as_owner, GetLatestSnapshot());

	spi_run_statement(&spi, statement);
	spi_context_end(&spi);
}

/*
 * TRUNCATE has shut out writers and refreshes, so the latest snapshot sees all there is.  DELETE
 * spares readers a lock that they could deadlock on.
 */
void
truncation_of_source(const Rollup *rollup)
{
	run_as_table_owner(rollup, ROLLUP_QUEUE, SQL_STATEMENT("DELETE FROM {queue}"));
	run_as_table_owner(rollup, ROLLUP_STORE, SQL_STATEMENT("DELETE FROM {store}"));
	if (rollup->format > 1)
	{
		run_as_table_owner(
			rollup, ROLLUP_VERSIONS,
			SQL_STATEMENT("UPDATE {tenures} SET row_count = 0 WHERE row_count <> 0"));
		run_as_table_owner(rollup, ROLLUP_STATE, SQL_STATEMENT("UPDATE {state} SET doubts = 0"));
	}
}

/* Doing this twice does no harm, and it is undone if the TRUNCATE fails. */
static void
end_version(const Rollup *rollup, const PartitionFile *place)
{
	PartitionFile ended = *place;

	ended.storage = (Oid) ticket_create();
	run_as_table_owner(
		rollup, ROLLUP_QUEUE,
		SQL_STATEMENT("UPDATE {queue} SET chunk = overlay(chunk PLACING {ended} FROM {at} FOR "
					  "length({place}))"
					  " WHERE substring(chunk FROM {at} FOR length({place})) = {place}",
					  BIND("at", psprintf("%d", DELTA_PLACE_POSITION)),
					  BIND("place", sql_literal(BYTEAOID, delta_place_bytes(place))),
					  BIND("ended", sql_literal(BYTEAOID, delta_place_bytes(&ended)))));
	run_as_table_owner(
		rollup, ROLLUP_VERSIONS,
		SQL_STATEMENT(
			"UPDATE {tenures} SET storage = {ended} WHERE (link, storage) = ({place})",
			BIND("ended", psprintf("'%u'::oid", ended.storage)),
			BIND("place", psprintf("'%u'::oid, '%u'::oid", place->link, place->storage))));
}

static List *
watched_in(Oid relation)
{
	HASH_SEQ_STATUS scan;
	Watched *entry;
	List *found = NIL;

	hash_seq_init(&scan, watched);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		if (entry->place.relation == relation)
			found = lappend(found, entry);
	}
	return found;
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (next_hook != NULL)
		next_hook(access, catalog, object, column, argument);

	const List *entries = access == OAT_TRUNCATE && watched != NULL ? watched_in(object) : NIL;
	const ListCell *item;

	foreach (item, entries)
	{
		const Watched *entry = lfirst(item);

		/* The rollup may have been dropped since. */
		if (keeps_file(&entry->place) && rollup_try_load(entry->definition) != NULL)
			end_version(rollup_load(entry->definition), &entry->place);
	}
}

static void
on_transaction(XactEvent event, void *unused)
{
	(void) unused;
	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
		watched = NULL;
}

void
truncation_watch(const Rollup *rollup, const PartitionFile *place)
{
	static bool is_installed = false;
	HASHCTL options = {
		.keysize = sizeof(Watched), .entrysize = sizeof(Watched), .hcxt = TopTransactionContext};

	/* The source itself has a trigger for TRUNCATE, and format 1 has no partition versions. */
	if (place->relation == rollup->source || rollup->format == 1)
		return;
	if (!is_installed)
	{
		RegisterXactCallback(on_transaction, NULL);
		next_hook = object_access_hook;
		object_access_hook = on_object_access;
		is_installed = true;
	}
	if (watched == NULL)
		watched = hash_create("rollup files", 16, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	(void) hash_search(watched, &(Watched){rollup->relations[ROLLUP_DEFINITION], *place},
					   HASH_ENTER, NULL);
}
