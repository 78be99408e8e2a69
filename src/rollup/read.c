/*
 * read.c
 *		Rebuilding, for a reader, the cells that have changed since the last refresh.
 *
 * The view calls a function for this rather than name the source itself.  Otherwise every read
 * would lock and plan all partitions, and be costed, and JIT-compiled, as if it scanned them.
 *
 * The function reads as the rollup's owner, and anyone may call it, as anyone may be granted a
 * view on top of the rollup.  What entitles a caller to a cell is its ticket: a random number from
 * the queue, which only the owner and the owner's views can read.
 *
 * The view asks for one cell at a time, and a source without a suitable index is scanned whole
 * for each.  So each miss also rebuilds the cells that follow, more of them each time, as far as
 * memory allows.
 */
#include "postgres.h"

#include "fmgr.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "storage/itemptr.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "rollup/owner.h"
#include "rollup/scope.h"
#include "rollup/sql.h"

#define BATCH_GROWTH 8
#define MAX_BATCH 32768

typedef struct ChangedCell
{
	int64 ticket;		   /* hash key: the smallest of the cell's */
	ItemPointerData place; /* of the queue's row with that ticket */
	struct ChangedCell *next;
	bool is_built;
	bool was_built;
	bool is_served;
	int64 row_count;		/* in the source */
	struct varlena *sketch; /* NULL if there are no rows */
} ChangedCell;

/* What one call site keeps for the length of a query. */
typedef struct Reader
{
	MemoryContext memory;
	const Rollup *rollup;
	HTAB *cells;
	List *served; /* built cells that the view has had, and may not need again */
	Size bytes_held;
	Size largest;
	int batch_size;
} Reader;

static Reader *
create_reader(Oid definition, MemoryContext memory)
{
	MemoryContext outer = MemoryContextSwitchTo(memory);
	Reader *reader = palloc(sizeof(Reader));
	HASHCTL options = {.keysize = sizeof(int64), .entrysize = sizeof(ChangedCell), .hcxt = memory};

	*reader = (Reader){
		.memory = memory,
		.rollup = rollup_load(definition),
		.cells = hash_create("changed cells", 64, &options, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
		.largest = 1,
		.batch_size = 1,
	};
	MemoryContextSwitchTo(outer);

	RollupJob job = job_begin_reading(reader->rollup);
	uint64 count = job_run(&job, "SELECT DISTINCT ON ({cell}) ticket::bigint, ctid FROM {queue}"
								 " WHERE ticket IS NOT NULL ORDER BY {cell}, ticket");
	ChangedCell *next = NULL;

	while (count-- > 0)
	{
		int64 ticket = DatumGetInt64(job_value(count, 0, NULL));
		ItemPointer place = (ItemPointer) DatumGetPointer(job_value(count, 1, NULL));
		bool found;
		ChangedCell *cell = hash_search(reader->cells, &ticket, HASH_ENTER, &found);

		if (found)
			continue;
		*cell = (ChangedCell){.ticket = ticket, .place = *place, .next = next};
		next = cell;
	}
	job_end(&job);
	return reader;
}

static ChangedCell *
find_cell(const Reader *reader, int64 ticket)
{
	ChangedCell *cell = hash_search(reader->cells, &ticket, HASH_FIND, NULL);

	if (cell == NULL)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("hc_rollup_rebuilt is only for the view of a rollup")));
	return cell;
}

/* How many cells there is room for, after forgetting those served if that makes a difference. */
static int
make_room(Reader *reader)
{
	Size budget = (Size) maintenance_work_mem * 1024;

	if (reader->bytes_held + reader->batch_size * reader->largest > budget)
	{
		ListCell *item;

		foreach (item, reader->served)
		{
			ChangedCell *cell = lfirst(item);

			if (cell->sketch == NULL)
				continue;
			reader->bytes_held -= VARSIZE_ANY(cell->sketch);
			pfree(cell->sketch);
			cell->sketch = NULL;
			cell->is_built = cell->is_served = false;
		}
		list_free(reader->served);
		reader->served = NIL;
	}

	Size room = (budget - Min(budget, reader->bytes_held)) / reader->largest;

	return (int) Max(1, Min(room, (Size) reader->batch_size));
}

/* A subquery for the cell and as many untouched ones after it as fit, which it marks built. */
static char *
choose_batch(Reader *reader, ChangedCell *cell)
{
	StringInfoData places;
	int room = make_room(reader);

	initStringInfo(&places);
	do
	{
		appendStringInfo(&places, "%s'(%u,%u)'", places.len > 0 ? "," : "",
						 ItemPointerGetBlockNumber(&cell->place),
						 ItemPointerGetOffsetNumber(&cell->place));
		cell->is_built = cell->was_built = true;
		cell = cell->next;
	} while (--room > 0 && cell != NULL && !cell->was_built);

	reader->batch_size = Min(reader->batch_size * BATCH_GROWTH, MAX_BATCH);
	return sql_expand(reader->rollup,
					  "(SELECT ticket::bigint, {cell} FROM {queue} WHERE ctid IN ({}))",
					  places.data);
}

static void
build_batch(Reader *reader, ChangedCell *first)
{
	LockRelationOid(reader->rollup->source, AccessShareLock);
	owner_check_source(reader->rollup);

	RollupJob job = job_begin_reading(reader->rollup);
	const char *batch = choose_batch(reader, first);
	Scope scope = scope_of_cells(&job, batch);
	uint64 count = job_run(&job,
						   "SELECT ticket, count(*), {sketch}"
						   " FROM {rows} AS r JOIN {} AS c ON {same:r:c} WHERE {} GROUP BY ticket",
						   batch, scope_condition(&scope, "r", "at"));

	for (uint64 row = 0; row < count; row++)
	{
		ChangedCell *cell = find_cell(reader, DatumGetInt64(job_value(row, 0, NULL)));
		const char *sketch = DatumGetPointer(job_value(row, 2, NULL));
		Size size = VARSIZE_ANY(sketch);

		cell->row_count = DatumGetInt64(job_value(row, 1, NULL));
		cell->sketch = memcpy(MemoryContextAlloc(reader->memory, size), sketch, size);
		reader->bytes_held += size;
		reader->largest = Max(reader->largest, size);
	}
	job_end(&job);
}

/* The cell's sketch from the source, or NULL if that has fewer rows than the cell should have. */
PG_FUNCTION_INFO_V1(hc_rollup_rebuilt);
Datum
hc_rollup_rebuilt(PG_FUNCTION_ARGS)
{
	Oid definition = PG_GETARG_OID(0);
	Reader *reader = fcinfo->flinfo->fn_extra;

	/* Taken out while it changes, in case an error is caught and the call site used again. */
	fcinfo->flinfo->fn_extra = NULL;
	if (reader == NULL || reader->rollup->parts[PART_DEFINITION] != definition)
		reader = create_reader(definition, fcinfo->flinfo->fn_mcxt);

	ChangedCell *cell = find_cell(reader, PG_GETARG_INT64(1));

	if (!cell->is_built)
		build_batch(reader, cell);
	if (!cell->is_served)
	{
		MemoryContext outer = MemoryContextSwitchTo(reader->memory);

		reader->served = lappend(reader->served, cell);
		cell->is_served = true;
		MemoryContextSwitchTo(outer);
	}
	fcinfo->flinfo->fn_extra = reader;

	if (cell->sketch == NULL || cell->row_count < PG_GETARG_INT64(2))
		PG_RETURN_NULL();
	return datumCopy(PointerGetDatum(cell->sketch), false, -1);
}
