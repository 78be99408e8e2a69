/*
 * table.h
 *		Direct access to a rollup's store and queue.
 *
 * Writers and readers have no rights on these tables, and a statement for each entry would cost
 * more than the work on it, so the rows of an entry are found through the index, without SQL.
 */
#ifndef SKETCH_ROLLUP_TABLE_H
#define SKETCH_ROLLUP_TABLE_H

#include "access/genam.h"
#include "access/skey.h"
#include "executor/tuptable.h"
#include "storage/lockdefs.h"
#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "rollup/rows/row_format.h"
#include "rollup/rows/visit.h"

#pragma GCC visibility push(hidden)

typedef struct EntryTable
{
	const Layout *layout;
	bool is_store;
	Oid relid;
	Columns columns;
	LOCKMODE mode;
	uint64 checked_at; /* the structure_generation() of the last check */

	/* The index on entries, found at the first scan, and scan keys that lack only their values. */
	Oid index;
	int indexed_groups;
	ScanKeyData keys[INDEX_MAX_KEYS + 1];
} EntryTable;

/* Locks ROLLUP_STORE or ROLLUP_QUEUE, and checks it as structure_open() does. */
extern EntryTable *entry_table(const Layout *layout, RollupRelation which, LOCKMODE mode);

/* Opens the table, and checks it again if it can have been altered since the last check. */
extern Relation entry_table_open(EntryTable *table);

/* Raises an error if the table lacks the index that its scans need. */
extern void entry_table_check_index(EntryTable *table);

/*
 * Visits the rows of a group with buckets from first->start to "last", in the order of the index.
 * "tier" is for the store.
 */
extern void entry_table_scan(EntryTable *table, Snapshot snapshot, int tier, const EntryKey *first,
							 int64 last, RowVisitor visit, void *context);

/* The place of the last of those rows, which is invalid if there is none. */
extern ItemPointerData entry_table_last(EntryTable *table, Snapshot snapshot, int tier,
										const EntryKey *first, int64 last);

/* The place of the first segment 0 among those rows of the store, likewise. */
extern ItemPointerData entry_table_first(EntryTable *store, Snapshot snapshot, int tier,
										 const EntryKey *first, int64 last);

/* index_beginscan and index_rescan, for every version of PostgreSQL. */
extern IndexScanDesc table_begin_index_scan(Relation relation, Relation index, Snapshot snapshot,
											ScanKey keys, int nkeys);

/* A secret for the rows that one backend writes to one rollup; see read/reader.h. */
extern int64 ticket_create(void);

#pragma GCC visibility pop

#endif
