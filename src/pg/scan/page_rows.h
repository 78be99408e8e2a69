/*
 * page_rows.h
 *		The visible rows of one heap page, as an array for each column.
 *
 * A sequential scan decides which rows of a page are visible all at once, and then hands them
 * over one by one, through several layers of calls.  Those calls cost more than adding a key to
 * a sketch does.  So we ask the scan for the first row of each page, take the others from its
 * list of visible rows, and tell it that they have been returned.  Everything that decides what
 * a query sees is still done by PostgreSQL: snapshots, pruning, predicate locks, the checks on a
 * standby, and sharing pages among parallel workers.
 *
 * Rows are taken apart a column at a time, in a loop that is compiled for the column's width,
 * and only as far as someone asks.  A condition on the first column thus spares the work on the
 * other columns of the rows that it rejects.
 */
#ifndef SKETCH_PG_SCAN_PAGE_ROWS_H
#define SKETCH_PG_SCAN_PAGE_ROWS_H

#include "access/htup_details.h"
#include "access/relscan.h"
#include "executor/tuptable.h"

#define PAGE_MAX_ROWS MaxHeapTuplesPerPage

/* For page_rows_read_columns(). */
#define ALL_COLUMNS MaxHeapAttributeNumber

/* Some rows of a page, by their numbers in it, in rising order. */
typedef struct Selection
{
	int count;
	uint16 rows[PAGE_MAX_ROWS];
} Selection;

/* A value for each row, by its number.  One that is passed by reference points into the page. */
typedef struct Vector
{
	Datum values[PAGE_MAX_ROWS];
	bool nulls[PAGE_MAX_ROWS];
} Vector;

typedef struct PageRows
{
	Selection selected; /* at first every visible row; the caller may remove rows */
	Vector **columns;	/* by attribute number less 1; NULL for those that are not wanted */
	HeapTupleHeader tuples[PAGE_MAX_ROWS];
	const char *block; /* the page itself */

	/*
	 * Where the next page probably is, for prefetching and nothing else.  Pages that were read in
	 * order mostly lie in consecutive buffers.  Where the last two did not, this is "block".
	 */
	const char *next_block;

	/* The rest is private to page_rows.c. */
	TupleDesc descriptor;
	TupleTableSlot *first_row;
	int *wanted; /* the indexes in "columns" that are not NULL, rising */
	int wanted_count;
	int columns_read;
	int fewest_columns; /* that any row was written with */
	bool has_nulls;
	bits8 stored; /* of the current eight columns, those that are NULL in no row */
	int offset;	  /* of the end of the columns read, if that is the same in all rows */

	/* In each row, the columns read end "skipped" bytes after its cursor. */
	int skipped;
	const char *cursors[PAGE_MAX_ROWS];
} PageRows;

#pragma GCC visibility push(hidden)

/* Whether the relation's rows can be read a page at a time. */
extern bool page_rows_can_read(Relation relation);

/* "attributes" are those wanted, as pull_varattnos() gives them.  None is a system column. */
extern PageRows *page_rows_create(Relation relation, const Bitmapset *attributes);

/* Moves to the next page that has a visible row.  After false, the scan would start again. */
extern bool page_rows_next(PageRows *page, TableScanDesc scan);

/* Fills in the wanted columns up to an attribute number, for the selected rows. */
extern void page_rows_read_columns(PageRows *page, int last);

/* Frees the arrays, and unpins the page. */
extern void page_rows_destroy(PageRows *page);

#pragma GCC visibility pop

/* Shows the columns read so far of one row in a virtual slot of the relation's row type. */
static inline void
page_rows_store(const PageRows *page, int row, TupleTableSlot *slot)
{
	for (int i = 0; i < page->wanted_count && page->wanted[i] < page->columns_read; i++)
	{
		const int column = page->wanted[i];

		slot->tts_values[column] = page->columns[column]->values[row];
		slot->tts_isnull[column] = page->columns[column]->nulls[row];
	}
}

#endif
