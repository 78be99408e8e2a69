/*
 * access_method.c
 *		The table access method hc_stream: a heap that stays empty.
 *
 * A stream must take INSERT and COPY as a table does, with row counts, RETURNING, defaults,
 * constraints and LOCK TABLE.  A foreign table has no constraints and cannot be locked, and a
 * trigger that discards its row makes the statement report none.  An access method is asked to
 * store a row only after the executor has done all of that, so it can hand the row to the rollups
 * instead.
 *
 * Everything but inserting is left to the heap's own callbacks, which work on a file that never
 * gets a page.  So scans, VACUUM, ANALYZE, TRUNCATE, a move to another tablespace and pg_upgrade do
 * what they do for an empty table, in each version of the server.  Callbacks that did nothing would
 * not be safe: a rewrite by ALTER TABLE sets relfrozenxid whatever the access method, and if VACUUM
 * did not advance it, the cluster would stop at the wraparound limit.
 *
 * UPDATE, DELETE and row locks reach the access method only for a row that a scan has found, and
 * ON CONFLICT only if there is an index, which guard.c refuses.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "fmgr.h"
#include "utils/rel.h"

#include "rollup/sources/stream/guard.h"
#include "rollup/sources/stream/intake.h"

/* COPY fills these without forming a tuple. */
static const TupleTableSlotOps *
slot_callbacks(Relation stream)
{
	(void) stream;
	return &TTSOpsVirtual;
}

static void
multi_insert(Relation stream, TupleTableSlot **rows, int count, CommandId command, int options,
			 BulkInsertState bulk)
{
	(void) command;
	(void) options;
	(void) bulk;
	guard_insert(stream);
	intake_add(stream, rows, count);
}

static void
tuple_insert(Relation stream, TupleTableSlot *row, CommandId command, int options,
			 BulkInsertState bulk)
{
	multi_insert(stream, &row, 1, command, options, bulk);
}

/* The heap's callback would need a slot of its own kind. */
static bool
fetch_row_version(Relation stream, ItemPointer place, Snapshot snapshot, TupleTableSlot *row)
{
	(void) stream;
	(void) place;
	(void) snapshot;
	(void) row;
	return false;
}

/*
 * A stream has an empty TOAST table, because ALTER TABLE would not add one when it turns the stream
 * into a heap.
 */
static Oid
toast_method(Relation stream)
{
	(void) stream;
	return HEAP_TABLE_AM_OID;
}

/* This may be the call that loads the library, and it comes while a relcache entry is being built.
 */
PG_FUNCTION_INFO_V1(hc_stream_handler);
Datum
hc_stream_handler(PG_FUNCTION_ARGS)
{
	static TableAmRoutine routine;

	(void) fcinfo;
	if (routine.type != T_TableAmRoutine)
	{
		routine = *GetHeapamTableAmRoutine();
		routine.slot_callbacks = slot_callbacks;
		routine.tuple_insert = tuple_insert;
		routine.multi_insert = multi_insert;
		routine.tuple_fetch_row_version = fetch_row_version;
		routine.relation_toast_am = toast_method;
		guard_install();
	}
	PG_RETURN_POINTER(&routine);
}
