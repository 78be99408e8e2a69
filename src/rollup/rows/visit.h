/*
 * visit.h
 *		Reading all rows of a table, or of some of its pages, without SQL.
 */
#ifndef SKETCH_ROLLUP_VISIT_H
#define SKETCH_ROLLUP_VISIT_H

#include "executor/tuptable.h"
#include "storage/block.h"
#include "utils/snapshot.h"

#pragma GCC visibility push(hidden)

/* Gets a row with all its values extracted, and returns whether to go on. */
typedef bool (*RowVisitor)(TupleTableSlot *row, void *context);

/* Visits all rows of any table. */
extern void table_visit_all(Oid relid, Snapshot snapshot, RowVisitor visit, void *context);

typedef struct PageRange
{
	BlockNumber first;
	BlockNumber last;
} PageRange;

/* Visits the rows on some pages of a heap.  Returns false if the visitor stopped it. */
extern bool table_visit_pages(Oid relid, Snapshot snapshot, const PageRange *range,
							  RowVisitor visit, void *context);

#pragma GCC visibility pop

#endif
