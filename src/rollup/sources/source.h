/*
 * source.h
 *		The kinds of source, which differ in how a rollup learns of their rows.
 *
 * Reading, merging, tiers and retention are the same for every source, and work on the store and
 * the queue alone.  What a kind of source decides is how rows get there: what it installs on the
 * source, what a refresh takes from the queue or reads by itself, and what can go wrong with that.
 *
 * To add a kind, give it a folder beside "table", declare it here, and list it in source.c.
 */
#ifndef SKETCH_ROLLUP_SOURCE_H
#define SKETCH_ROLLUP_SOURCE_H

#include "catalog/dependency.h"

#include "rollup/merge/refresh_context.h"

#pragma GCC visibility push(hidden)

typedef enum RefreshCause
{
	REFRESH_ASKED,	/* by hc_refresh_rollup */
	REFRESH_DRAIN,	/* before a change of the definition, which may be the repair of the source */
	REFRESH_SETTLE, /* after on_reload was set, which is the user's answer to the health flags */
	REFRESH_REPOINTED, /* after the rollup was pointed at a source, or at none */
	REFRESH_BACKFILL,  /* the first, which counts the rows that the source has */
	REFRESH_START,	   /* the first, which does not */
} RefreshCause;

typedef struct RefreshRequest
{
	RefreshCause cause;
	Period rebuilt; /* these times are to equal the source, history or not */
} RefreshRequest;

/* An entry that does not match the source, as hc_check_rollup shows it. */
typedef struct Difference
{
	const EntryKey *key;
	int64 rows_counted;
	int64 rows_in_source;
	bool is_history; /* the rollup knows why */
} Difference;

typedef void (*DifferenceSink)(const Difference *difference, void *context);

typedef struct SourceKind
{
	const char *name;
	bool
		is_polled; /* only a refresh finds new rows, so an empty queue does not mean "up to date" */

	/* Whether a relation would be a source of this kind.  NULL for the kind that takes the rest. */
	bool (*fits)(Oid relation);

	/* Checks that the user may make a rollup of a relation, locks it, and returns the rollup's
	 * owner. */
	Oid (*open)(Oid relation);

	/* Raises an error for settings that the kind cannot work with.  It may be NULL. */
	void (*check_settings)(const Rollup *rollup);

	/* Creates what ties the source to the rollup, and lists those objects for dropping them. */
	void (*attach)(const SpiContext *spi);
	void (*list_objects)(const Rollup *rollup, ObjectAddresses *objects);

	/* Runs before the rollup moves to another kind of source.  It may be NULL. */
	void (*leave)(const SpiContext *spi);

	/*
	 * The mode in which the caller may lock the source when it asks for "wanted", which may be
	 * NoLock.  A definition can name any relation, and must not be a way to lock it.
	 */
	LOCKMODE (*lock_mode)(const Rollup *rollup, LOCKMODE wanted);

	/* Raises an error unless the rollup may read the source as its owner. */
	void (*check_access)(const Rollup *rollup);

	/* What is wrong with the source at this moment, or NULL.  It runs no SQL and locks no source.
	 */
	const char *(*find_problem)(const Rollup *rollup, const RollupState *state);

	/* Raises an error if a refresh cannot run now.  Returns health flags that it is to add. */
	int (*check_refresh)(const Rollup *rollup, RefreshCause cause);

	/* These load and store the kind's own state, at either end of a refresh context. */
	void (*begin)(RefreshContext *refresh);
	void (*end)(RefreshContext *refresh);

	/* Merges what has changed into the store, and returns how many changes were waiting. */
	int64 (*apply)(RefreshContext *refresh, const RefreshRequest *request);

	/* After a change of the measures, fills those marked in "is_new" from the rows that remain. */
	void (*refill)(RefreshContext *refresh, const bool *is_new);

	/* Compares the entries of a period with the source, and changes neither. */
	void (*compare)(const SpiContext *spi, Period period, DifferenceSink sink, void *context);
} SourceKind;

/* A plain or partitioned table, followed by triggers.  It also serves a rollup without a source. */
extern const SourceKind table_source;

/* A table with the access method hc_stream, which keeps no rows. */
extern const SourceKind stream_source;

/* A view, or a table whose writes fire no trigger here.  Each refresh reads its latest rows. */
extern const SourceKind polled_source;

/* The kind that a relation would be as a new source.  It refuses a rollup. */
extern const SourceKind *source_kind_for(Oid relation);

/* The kind that a rollup was made with, even if its source would now be of another. */
extern const SourceKind *source_kind_of(const Rollup *rollup);

/* refresh_context_begin() and refresh_context_end(), with what the kind of source adds. */
extern RefreshContext *source_begin_refresh(const Rollup *rollup, Snapshot snapshot);
extern void source_end_refresh(RefreshContext *refresh);

#pragma GCC visibility pop

#endif
