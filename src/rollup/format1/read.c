/*
 * read.c
 *		Rebuilding, for a reader of a rollup of format 1, the entries that have changed.
 *
 * The function reads as the rollup's owner, and anyone may call it, as anyone may be granted a
 * view on top of the rollup.  What entitles a caller to an entry is its ticket: a random number
 * from the queue, which only the owner and the owner's views can read.
 *
 * The view asks for one entry at a time.  Each miss rebuilds all changed entries of that bucket,
 * since they take one scan of the source together.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/datum.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "rollup/definition/owner.h"
#include "rollup/tables/structure.h"
#include "rollup/format1/objects.h"
#include "rollup/definition/find.h"

typedef struct Rebuilt
{
	int64 ticket;	 /* hash key: the smallest of the entry's */
	int64 row_count; /* in the source */
	Datum sketch;	 /* unless that is 0 */
} Rebuilt;

/* What one call site keeps for the length of a query. */
typedef struct Reader
{
	Oid definition;
	MemoryContext memory;
	HTAB *entries;
} Reader;

static Reader *
create_reader(Oid definition, MemoryContext parent)
{
	MemoryContext memory = AllocSetContextCreate(parent, "rebuilt entries", ALLOCSET_DEFAULT_SIZES);
	Reader *reader = MemoryContextAlloc(memory, sizeof(Reader));
	HASHCTL options = {.keysize = sizeof(int64), .entrysize = sizeof(Rebuilt), .hcxt = memory};

	*reader = (Reader){definition, memory,
					   hash_create("tickets", 1, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT)};
	return reader;
}

static void
rebuild_bucket(Reader *reader, int64 ticket)
{
	const Rollup *rollup = rollup_load(reader->definition);

	if (rollup->format != 1)
		return;

	/* Owners are checked before the locks are taken, and again once those keep them from changing.
	 */
	owner_check_tables(rollup);
	owner_check_source(rollup);
	LockRelationOid(rollup->source, AccessShareLock);
	structure_check(rollup, ROLLUP_QUEUE, AccessShareLock);
	owner_check_tables(rollup);
	owner_check_source(rollup);

	SpiContext spi = spi_context_begin_reading(rollup);
	uint64 count = format1_run(&spi, "SELECT bucket FROM {queue} WHERE ticket = {where} LIMIT 1",
							   sql_integer(ticket));

	if (count > 0)
	{
		Datum bucket = spi_value(0, 0, NULL);

		count = format1_run(
			&spi,
			"WITH changed AS (SELECT {id} AS id, min(ticket)::bigint AS ticket FROM {queue}"
			"  WHERE ticket IS NOT NULL AND {where} GROUP BY {entry})"
			" SELECT ticket, count(at), {sketch}"
			" FROM changed LEFT JOIN {rows} ON id = {id} AND {where} GROUP BY ticket",
			format1_between(rollup, "at", bucket, bucket));
	}
	for (uint64 row = 0; row < count; row++)
	{
		int64 key = DatumGetInt64(spi_value(row, 0, NULL));
		Rebuilt rebuilt = {key, DatumGetInt64(spi_value(row, 1, NULL)), (Datum) 0};
		MemoryContext outer = MemoryContextSwitchTo(reader->memory);

		if (rebuilt.row_count > 0)
			rebuilt.sketch = datumCopy(spi_value(row, 2, NULL), false, -1);
		MemoryContextSwitchTo(outer);
		*(Rebuilt *) hash_search(reader->entries, &key, HASH_ENTER, NULL) = rebuilt;
	}
	spi_context_end(&spi);
}

/* The entry's sketch from the source, or NULL if that has fewer rows than the entry should have. */
PG_FUNCTION_INFO_V1(hc_rollup_rebuilt);
Datum
hc_rollup_rebuilt(PG_FUNCTION_ARGS)
{
	Oid definition = PG_GETARG_OID(0);
	int64 ticket = PG_GETARG_INT64(1);
	Reader *reader = fcinfo->flinfo->fn_extra;
	bool is_usable = reader != NULL && reader->definition == definition;

	if (!is_usable || hash_search(reader->entries, &ticket, HASH_FIND, NULL) == NULL)
	{
		if (!is_usable ||
			MemoryContextMemAllocated(reader->memory, true) > (Size) maintenance_work_mem * 1024)
		{
			fcinfo->flinfo->fn_extra = create_reader(definition, fcinfo->flinfo->fn_mcxt);
			if (reader != NULL)
				MemoryContextDelete(reader->memory);
			reader = fcinfo->flinfo->fn_extra;
		}
		rebuild_bucket(reader, ticket);
	}

	const Rebuilt *rebuilt = hash_search(reader->entries, &ticket, HASH_FIND, NULL);

	if (rebuilt == NULL)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("hc_rollup_rebuilt is only for the view of a rollup")));
	if (rebuilt->row_count == 0 || rebuilt->row_count < PG_GETARG_INT64(2))
		PG_RETURN_NULL();
	return datumCopy(rebuilt->sketch, false, -1);
}
