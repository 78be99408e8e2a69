/*
 * truncation.c
 *		Noticing a TRUNCATE that leaves a partition its file.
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

/* Doing this twice does no harm, and it is undone if the TRUNCATE fails. */
static void
end_version(const Rollup *rollup, const PartitionFile *place)
{
	SpiContext spi = spi_context_begin(rollup, GetLatestSnapshot());
	PartitionFile ended = *place;

	ended.storage = (Oid) ticket_create();
	spi_run(
		&spi,
		"UPDATE {queue} SET chunk = overlay(chunk PLACING {ended} FROM {at} FOR length({place}))"
		" WHERE substring(chunk FROM {at} FOR length({place})) = {place}",
		BIND("at", psprintf("%d", DELTA_PLACE_POSITION)),
		BIND("place", sql_literal(BYTEAOID, delta_place_bytes(place))),
		BIND("ended", sql_literal(BYTEAOID, delta_place_bytes(&ended))));
	spi_run(&spi, "UPDATE {tenures} SET storage = {ended} WHERE (link, storage) = ({place})",
			BIND("ended", psprintf("'%u'::oid", ended.storage)),
			BIND("place", psprintf("'%u'::oid, '%u'::oid", place->link, place->storage)));
	spi_context_end(&spi);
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
