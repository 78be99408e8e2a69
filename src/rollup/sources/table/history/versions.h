/*
 * versions.h
 *		Partition versions: what lets a refresh notice the changes to a source that fire no trigger.
 *
 * ATTACH, DETACH, DROP, TRUNCATE and VACUUM FULL of a partition all change which rows the source
 * has, or where they are, and none of them fires a row trigger.  Event triggers would not help:
 * TRUNCATE has none, and they do not fire in a restore.
 *
 * So each refresh compares the catalog with what the last one saw.  A partition version is one
 * table, from one ATTACH on, with one file.  For example, these three statements leave three
 * versions of the same table, of which only the last is present:
 *
 *		CREATE TABLE p PARTITION OF s ...;   TRUNCATE p;   VACUUM FULL p;
 *
 * Each entry records how many of its rows came from each version.  The rows of a version that has
 * ended are history: they stay counted.  A plain table is its own only partition.
 */
#ifndef SKETCH_ROLLUP_VERSIONS_H
#define SKETCH_ROLLUP_VERSIONS_H

#include "utils/hsearch.h"

#include "rollup/definition/spi_context.h"
#include "rollup/rows/delta.h"
#include "rollup/rows/scope.h"

#pragma GCC visibility push(hidden)

/* These numbers are stored. */
typedef enum Ending
{
	ENDING_NONE = 0,
	ENDING_NEW_FILE = 1,	  /* truncated or rewritten while it stayed attached */
	ENDING_LEFT = 2,		  /* dropped or detached, or from before a restore */
	ENDING_LEFT_NEW_FILE = 3, /* detached and given a new file, in an order that is not known */
	ENDING_RETURNED = 4, /* attached again, so what it holds now counts in place of what it held */
} Ending;

typedef struct PartitionVersion
{
	int32 id;
	PartitionFile place;
	Oid source;
	const char *bounds; /* see bounds.h; NULL if no refresh saw it */
	Ending ending;
	int64 began; /* the numbers of the refreshes that first saw it, and first missed it */
	int64 ended;
	Period period; /* of its rows */
	int64 rows;	   /* in its contributions */

	/* The rest is not stored. */
	bool is_stored;
	bool is_changed;
	bool is_scanned;		/* this refresh has read all of its rows */
	int64 queued;			/* rows that joined it since the last refresh */
	int64 growth;			/* the same, less those that left it */
	bool has_losses;		/* some rows left it since then */
	TimestampTz written_at; /* when its latest delta was queued */
	int64 scanned;
	Period arrivals;	/* of the rows queued and scanned */
	List *predecessors; /* see succession.h */
	struct PartitionVersion
		*previous; /* the one before it of the same table, if it began at this refresh */
	struct PartitionVersion
		*rewritten_as; /* the present partition version, if a rewrite has carried its rows there */
	bool is_rewritten; /* it has had rows carried to it from a partition version that was stored */
} PartitionVersion;

typedef struct PartitionVersions
{
	const SpiContext *spi;
	MemoryContext memory;
	int64 refresh;
	uint32 epoch;
	List *all; /* by id */
	HTAB *by_place;
	HTAB *by_relation;
	bool is_outdated; /* a partition has changed since the SPI context's snapshot */
} PartitionVersions;

/* Reads the known partition versions, ends those that are over, and begins those that are new. */
extern PartitionVersions *versions_load(const SpiContext *spi, int64 refresh);

/* The partition version of a delta.  One that began and ended between two refreshes is added here.
 */
extern PartitionVersion *versions_at(PartitionVersions *versions, const PartitionFile *place);

/* NULL if there is none. */
extern PartitionVersion *versions_by_id(const PartitionVersions *versions, int32 id);
extern PartitionVersion *versions_present(const PartitionVersions *versions, Oid relation);

/* All partition versions of one table, since the last restore. */
extern const List *versions_of(const PartitionVersions *versions, Oid relation);

/* Adds the partition version that stands for what format 1 counted.  It must be the first. */
extern void versions_add_format1(const SpiContext *spi);

/*
 * Makes history of all partition versions, and forgets which tables they were.  Otherwise a table
 * that is emptied once its rollup has moved to a stream would take its history with it if it ever
 * became the source again, as a partition does that is attached again.
 */
extern void versions_forget_tables(const SpiContext *spi);

extern void version_note_rows(PartitionVersion *version, const Delta *delta);

/* Counts a change to the contributions of an entry of its base tier. */
extern void versions_count(const PartitionVersions *versions, const Contributions *change);

/* The rows of an entry that are no longer in the source, and stay counted. */
extern bool versions_is_history(const PartitionVersions *versions,
								const Contribution *contribution);
extern bool versions_have_history(const PartitionVersions *versions,
								  const Contributions *contributions);

/* Stores what has changed, and forgets ended partition versions with no rows from "oldest" on. */
extern void versions_save(const PartitionVersions *versions, int64 oldest);

static inline bool
version_is_present(const PartitionVersion *version)
{
	return version != NULL && version->ending == ENDING_NONE;
}

#pragma GCC visibility pop

#endif
