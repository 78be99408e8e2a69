/*
 * tenures.h
 *		The stays of partitions in the source, which begin and end without firing any trigger.
 *
 * A plain table is its own only partition.  Each refresh compares the catalog with the tenures
 * that it knows, so what has happened is looked up and never guessed.
 */
#ifndef SKETCH_ROLLUP_TENURES_H
#define SKETCH_ROLLUP_TENURES_H

#include "utils/hsearch.h"

#include "rollup/definition/job.h"
#include "rollup/storage/chunk.h"
#include "rollup/storage/scope.h"

#pragma GCC visibility push(hidden)

/* These numbers are stored. */
typedef enum Fate
{
	FATE_PRESENT = 0,
	FATE_NEW_FILE = 1,		/* truncated or rewritten while it stayed attached */
	FATE_LEFT = 2,			/* dropped or detached, or from before a restore */
	FATE_LEFT_NEW_FILE = 3, /* detached and given a new file, in an order that is not known */
	FATE_RETURNED = 4, /* attached again, so what it holds now counts in place of what it held */
} Fate;

typedef struct Tenure
{
	int32 id;
	Place place;
	Oid source;
	const char *bounds; /* see bounds.h; NULL if no refresh saw it */
	Fate fate;
	int64 began; /* the numbers of the refreshes that first saw it, and first missed it */
	int64 ended;
	Period period; /* of its rows */
	int64 rows;	   /* in its shares */

	/* The rest is not stored. */
	bool is_stored;
	bool is_changed;
	bool is_scanned; /* this refresh has read all of its rows */
	int64 queued;	 /* rows that joined it since the last refresh */
	int64 growth; /* the same, less those that left it */
	bool has_losses; /* some rows left it since then */
	TimestampTz written_at; /* when its latest chunk was queued */
	int64 scanned;
	Period arrivals;	/* of the rows queued and scanned */
	List *predecessors; /* see survey.h */
	struct Tenure *previous; /* the one before it of the same table, if it began at this refresh */
	struct Tenure *rewritten_as; /* the present tenure, if a rewrite has carried its rows there */
	bool is_rewritten; /* it has had rows carried to it from a tenure that was stored */
} Tenure;

typedef struct Tenures
{
	const RollupJob *job;
	MemoryContext memory;
	int64 refresh;
	uint32 epoch;
	List *all; /* by id */
	HTAB *by_place;
	HTAB *by_relation;
	bool is_outdated; /* a partition has changed since the job's snapshot */
} Tenures;

/* Reads the known tenures, ends those that are over, and begins those that are new. */
extern Tenures *tenures_load(const RollupJob *job, int64 refresh);

/* The tenure of a chunk.  One that began and ended between two refreshes is added here. */
extern Tenure *tenures_at(Tenures *tenures, const Place *place);

/* NULL if there is none. */
extern Tenure *tenures_by_id(const Tenures *tenures, int32 id);
extern Tenure *tenures_present(const Tenures *tenures, Oid relation);

/* All tenures of one table, since the last restore. */
extern const List *tenures_of(const Tenures *tenures, Oid relation);

/* Adds the tenure that stands for what format 1 counted.  It must be the first. */
extern void tenures_add_format1(const RollupJob *job);

extern void tenure_note_rows(Tenure *tenure, const Chunk *chunk);

/* Counts a change to the shares of an entry of its base tier. */
extern void tenures_count(const Tenures *tenures, const Shares *change);

/* The rows of an entry that are no longer in the source, and stay counted. */
extern bool tenures_is_history(const Tenures *tenures, const Share *share);
extern bool tenures_have_history(const Tenures *tenures, const Shares *shares);

/* Stores what has changed, and forgets ended tenures with no rows from "oldest" on. */
extern void tenures_save(const Tenures *tenures, int64 oldest);

static inline bool
tenure_is_present(const Tenure *tenure)
{
	return tenure != NULL && tenure->fate == FATE_PRESENT;
}

#pragma GCC visibility pop

#endif
