/*
 * row_format.h
 *		Where a row of the store, the queue or a sort has its entry and its measures.
 */
#ifndef SKETCH_ROLLUP_ROW_FORMAT_H
#define SKETCH_ROLLUP_ROW_FORMAT_H

#include "executor/tuptable.h"

#include "rollup/rows/layout.h"

#pragma GCC visibility push(hidden)

#define NO_COLUMN (-1)

/* Where the columns are, counting from 0. */
typedef struct Columns
{
	int count;
	int bucket;
	int groups[ROLLUP_MAX_GROUPS];
	int ticket;
	int measures[ROLLUP_MAX_MEASURES]; /* NO_COLUMN for a sketch in the queue */

	/* The queue has these, */
	int changes;
	int delta;

	/* and the store these. */
	int row_count;
	int tier;
	int part;
	int stage;
	int health_flags;
	int written;
	int reopened;
	int layout;
	int contributions;
} Columns;

/* A key that points into the row. */
extern EntryKey *entry_of_row(const Layout *layout, const Columns *columns, TupleTableSlot *row);
extern void entry_to_row(const Layout *layout, const Columns *columns, const EntryKey *key,
						 Datum *values, bool *nulls);

/* The value of a column that the rollup never leaves NULL. */
extern Datum row_value(const TupleTableSlot *row, int column);

#pragma GCC visibility pop

#endif
