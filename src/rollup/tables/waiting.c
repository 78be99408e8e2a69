/*
 * waiting.c
 *		Reading and deleting all rows of a queue.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/guc.h"
#include "utils/rel.h"

#include "rollup/tables/structure.h"
#include "rollup/tables/waiting.h"

/* The file is read or left out in stretches.  Reading this many empty pages costs one statement. */
#define STRETCH_PAGES 128

/* An index that has every row.  A restore makes the indexes last, so there may be none. */
static Relation
open_whole_index(Relation queue)
{
	const List *indexes = RelationGetIndexList(queue);
	const ListCell *item;

	foreach (item, indexes)
	{
		Relation index = index_open(lfirst_oid(item), AccessShareLock);

		if (index->rd_rel->relam == BTREE_AM_OID && index->rd_index->indisvalid &&
			RelationGetIndexPredicate(index) == NIL)
			return index;
		index_close(index, AccessShareLock);
	}
	return NULL;
}

/* The numbers of the stretches that the index points into. */
static Bitmapset *
find_used_stretches(Relation queue, Relation index, Snapshot snapshot)
{
	IndexScanDesc scan = table_begin_index_scan(queue, index, snapshot, NULL, 0);
	Bitmapset *used = NULL;
	const ItemPointerData *place;

	while ((place = index_getnext_tid(scan, ForwardScanDirection)) != NULL)
	{
		CHECK_FOR_INTERRUPTS();
		used = bms_add_member(used, (int) (ItemPointerGetBlockNumber(place) / STRETCH_PAGES));
	}
	index_endscan(scan);
	return used;
}

static List *
add_range(List *ranges, BlockNumber first, BlockNumber last)
{
	PageRange *range = ranges == NIL ? NULL : llast(ranges);

	if (range == NULL || range->last + 1 != first)
	{
		range = palloc(sizeof(PageRange));
		range->first = first;
		ranges = lappend(ranges, range);
	}
	range->last = last;
	return ranges;
}

/* PageRanges, in rising order, outside which the snapshot sees no row. */
static List *
find_used_pages(Oid relid, Snapshot snapshot)
{
	Relation queue = table_open(relid, AccessShareLock);
	const BlockNumber pages = RelationGetNumberOfBlocks(queue);
	Relation index = pages > STRETCH_PAGES ? open_whole_index(queue) : NULL;
	List *ranges = NIL;

	if (index != NULL)
	{
		const Bitmapset *used = find_used_stretches(queue, index, snapshot);

		for (int next = bms_next_member(used, -1); next >= 0; next = bms_next_member(used, next))
		{
			const BlockNumber first = (BlockNumber) next * STRETCH_PAGES;

			ranges = add_range(ranges, first, first + STRETCH_PAGES - 1);
		}
		index_close(index, AccessShareLock);
	}
	else if (pages > 0)
		ranges = add_range(ranges, 0, pages - 1);
	table_close(queue, AccessShareLock);
	return ranges;
}

void
waiting_visit(Oid queue, Snapshot snapshot, RowVisitor visit, void *context)
{
	const List *ranges = find_used_pages(queue, snapshot);
	const ListCell *item;

	foreach (item, ranges)
	{
		if (!table_visit_pages(queue, snapshot, lfirst(item), visit, context))
			break;
	}
}

void
waiting_delete(const SpiContext *spi)
{
	structure_check(spi->rollup, ROLLUP_QUEUE, RowExclusiveLock);

	const List *ranges = find_used_pages(spi->rollup->relations[ROLLUP_QUEUE], spi->snapshot);
	const int guc_level = NewGUCNestLevel();
	const ListCell *item;

	/* With the statistics of an empty table, the planner may read all of it for each range. */
	spi_set_until_popped("enable_seqscan", "off");
	spi_set_until_popped("enable_tidscan", "on");
	foreach (item, ranges)
	{
		const PageRange *range = lfirst(item);

		spi_run(spi, "DELETE FROM {queue} WHERE ctid BETWEEN {first}::tid AND {last}::tid",
				BIND("first", psprintf("'(%u,%d)'", range->first, FirstOffsetNumber)),
				BIND("last", psprintf("'(%u,%d)'", range->last, MaxOffsetNumber)));
	}
	AtEOXact_GUC(false, guc_level);
}
