/*
 * matching.h
 *		Recognizing rows that an entry has counted when they come back.
 */
#ifndef SKETCH_ROLLUP_MATCHING_H
#define SKETCH_ROLLUP_MATCHING_H

#include "rollup/sources/table/history/entry_changes.h"

#pragma GCC visibility push(hidden)

/* Rows that enter the source together. */
typedef struct Arrival
{
	RowSum sum;
	List *versions;	  /* that they enter */
	bool is_inserted; /* and not brought by a table that was attached */
	int64 last;		  /* the latest time among inserted rows */
} Arrival;

/*
 * Looks for history in entry->contributions that consists of just these rows.  If there is some, it
 * is removed from the contributions, and the result is true.
 */
extern bool match_history(EntryChanges *entry, const Arrival *arrival);

/*
 * Looks for history that is the first or the last rows of an attached table, which has other rows
 * too.  That history becomes stale, since all the table's rows are going to be counted.
 */
extern void match_ends_of_table(EntryChanges *entry, PartitionVersion *table);

#pragma GCC visibility pop

#endif
