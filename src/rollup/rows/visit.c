/*
 * visit.c
 *		Reading all rows of a table, or of some of its pages, without SQL.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "rollup/rows/visit.h"

typedef bool (*RowFetcher)(TableScanDesc scan, ScanDirection direction, TupleTableSlot *row);

/* Each row is visited in a memory context that is reset for the next.  Ends the scan. */
static bool
visit_scan(TableScanDesc scan, RowFetcher fetch, RowVisitor visit, void *context)
{
	TupleTableSlot *row = table_slot_create(scan->rs_rd, NULL);
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup row", ALLOCSET_DEFAULT_SIZES);
	bool goes_on = true;

	while (goes_on && fetch(scan, ForwardScanDirection, row))
	{
		MemoryContext outer = MemoryContextSwitchTo(memory);

		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(row);
		goes_on = visit(row, context);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(memory);
	}
	MemoryContextDelete(memory);
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	return goes_on;
}

void
table_visit_all(Oid relid, Snapshot snapshot, RowVisitor visit, void *context)
{
	Relation relation = table_open(relid, AccessShareLock);

	(void) visit_scan(table_beginscan_strat(relation, snapshot, 0, NULL, true, false),
					  table_scan_getnextslot, visit, context);
	table_close(relation, NoLock);
}

bool
table_visit_pages(Oid relid, Snapshot snapshot, const PageRange *range, RowVisitor visit,
				  void *context)
{
	Relation relation = table_open(relid, AccessShareLock);
	ItemPointerData first;
	ItemPointerData last;

	ItemPointerSet(&first, range->first, FirstOffsetNumber);
	ItemPointerSet(&last, range->last, MaxOffsetNumber);

	const bool goes_on = visit_scan(table_beginscan_tidrange(relation, snapshot, &first, &last),
									table_scan_getnextslot_tidrange, visit, context);

	table_close(relation, AccessShareLock);
	return goes_on;
}
