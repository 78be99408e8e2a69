/*
 * scan.h
 *		Reading rows of the source as deltas.
 */
#ifndef SKETCH_ROLLUP_SCAN_H
#define SKETCH_ROLLUP_SCAN_H

#include "rollup/definition/spi_context.h"
#include "rollup/rows/builder.h"
#include "rollup/rows/packer.h"

#pragma GCC visibility push(hidden)

/* The place of a partition's rows, or NULL to pass them over. */
typedef const PartitionFile *(*FileFinder)(Oid relation, void *context);

typedef struct SourceScan
{
	const SpiContext *spi;
	const Layout *layout;
	DeltaSink sink;
	FileFinder find_place; /* NULL to take all rows, with no place and no identity */
	void *context;		   /* for both */
	bool is_strict;		   /* a row that the rollup cannot take is an error */
	bool reports_progress;
	bool keeps_hashes; /* each delta has the hashes of its rows */

	int64 failed; /* rows that were left out for not being strict */
} SourceScan;

/* The rows that meet a condition on the source's columns. */
extern void scan_source(SourceScan *scan, const char *condition);

/* All rows of one partition, at a cost that does not depend on how many others there are. */
extern void scan_partition(SourceScan *scan, Oid partition);

/* The rows of some entries of one tier, which are in the order of entry_compare(). */
typedef struct EntryScan EntryScan;

extern EntryScan *entry_scan_begin(const SpiContext *spi, const Layout *layout, int tier,
								   const List *keys);

/* Adds an entry's rows to a builder.  Entries must be asked for in their order. */
extern RowSum entry_scan_read(EntryScan *scan, const EntryKey *key, Builder *builder);
extern void entry_scan_end(EntryScan *scan);

#pragma GCC visibility pop

#endif
