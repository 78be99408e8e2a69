/*
 * entry_changes.h
 *		One entry of its base tier, with the headers of all deltas that the collector has for it.
 */
#ifndef SKETCH_ROLLUP_ENTRY_CHANGES_H
#define SKETCH_ROLLUP_ENTRY_CHANGES_H

#include "rollup/sources/table/history/collector.h"
#include "rollup/tables/store.h"
#include "rollup/merge/merge.h"

#pragma GCC visibility push(hidden)

/* A delta of the stream, without its rows. */
typedef struct DeltaHeader
{
	DeltaKind kind;
	PartitionVersion *version; /* NULL for a visit */
	RowSum sum;
	int64 last;
	TimestampTz written_at;
	bool is_taken;	   /* its rows are to be added to the measures */
	bool follows_aged; /* the entry had aged rows by the time that these were inserted */
} DeltaHeader;

typedef struct EntryChanges
{
	Collector *collector;
	int tier;
	EntryKey *key;
	int count;
	DeltaHeader *headers;

	Contributions
		contributions; /* what the queued deltas change; the caller adds the stored contributions */
	Contributions source;  /* what each partition holds, of those that were read */
	bool has_source;	   /* all of them were */
	bool lost_unread;	   /* rows left an attached table before any refresh had read them */
	int64 changes;		   /* that need a rebuild */
	uint64 learned_digest; /* of history that had none, and has come back */
} EntryChanges;

/*
 * Reads the deltas of the collector's next entry; false after the last.  It allocates in the
 * current memory context.  The caller adds the stored contributions, and must then call
 * entry_changes_replay().
 */
extern bool entry_changes_read(Collector *collector, EntryChanges *entry);

/* Adds stored contributions to entry->contributions.  Those of a file that was rewritten go to the
 * new file. */
extern void entry_changes_add_stored(EntryChanges *entry, const Contributions *stored);

/* Changes some contributions as a queued delta says. */
extern void delta_header_apply(const DeltaHeader *header, Contributions *contributions);

/* Hands over the entry's deltas again, each with its header.  It can be called repeatedly. */
typedef void (*DeltaVisitor)(const DeltaHeader *header, const Delta *delta, void *context);
extern void entry_changes_replay(const EntryChanges *entry, DeltaVisitor visit, void *context);

/* merge_change() for the entry, and then merge_add_delta() for its deltas that are taken. */
extern void entry_changes_merge(const EntryChanges *entry, Merge *merge,
								const Contributions *contributions, int health_flags,
								bool replaces);

#pragma GCC visibility pop

#endif
