/*
 * state.h
 *		The one row of a rollup's state table, and the canary that tells of a crash.
 */
#ifndef SKETCH_ROLLUP_STATE_H
#define SKETCH_ROLLUP_STATE_H

#include "rollup/definition/spi_context.h"

#pragma GCC visibility push(hidden)

/* Why a rollup may differ from its source and history.  These bits are stored. */
typedef enum HealthFlag
{
	HEALTH_RELOAD = 1,		/* other rows arrived where a partition was truncated or replaced */
	HEALTH_UNAPPLIED = 2,	/* rows changed in an entry that cannot be rebuilt */
	HEALTH_LOST = 4,		/* rows vanished without a trigger, as from an unlogged table */
	HEALTH_MISSED = 8,		/* a refresh found a trigger disabled, missing or not ENABLE ALWAYS */
	HEALTH_SKIPPED = 16,	/* rows that no write would have got past were attached, and left out */
	HEALTH_RETURNED = 32,	/* a table came back empty, perhaps truncated before it was detached */
	HEALTH_ASSUMED = 64,	/* inserted rows were taken for history that only looks like them */
	HEALTH_UNCOUNTED = 128, /* an attached table's rows aged before any refresh had read them */
} HealthFlag;

/* The health flags that belong to the rollup as a whole, and not to some of its entries. */
#define HEALTH_OF_ROLLUP                                                                           \
	(HEALTH_MISSED | HEALTH_SKIPPED | HEALTH_RETURNED | HEALTH_ASSUMED | HEALTH_UNCOUNTED)

typedef struct RollupState
{
	bool exists; /* not in a rollup restored without its data; the rest then has defaults */
	TimestampTz last_refresh;
	int64 unapplied;  /* the number of changes ever given up on */
	int64 refreshes;  /* how many there have been; the clock by which entries go quiet */
	int64 epoch;	  /* see state_epoch() */
	int health_flags; /* HealthFlag bits */

	/* What the source was called when the rollup was pointed at it; NULL without a source. */
	const char *source_schema;
	const char *source_name;

	/* For each tier, the start of the oldest bucket that it shows, or -infinity. */
	Datum kept_since[ROLLUP_MAX_TIERS];
} RollupState;

/*
 * Reads the table directly, so it runs no SQL and needs no rights.  Format 1 has only the first
 * three fields, and HEALTH_UNAPPLIED.
 */
extern RollupState state_read(const Rollup *rollup, Snapshot snapshot);

/*
 * A definition is always read as it is now, and the tables by a snapshot.  This refuses one that is
 * so old that their rows have other measures or tiers.
 */
extern void state_check_snapshot(const Rollup *rollup, Snapshot snapshot);

/*
 * Makes sure of the row, and sets last_refresh.  Above READ COMMITTED this is what fails if the
 * snapshot is older than another refresh.
 */
extern void state_note_refresh(const SpiContext *spi);
extern void state_write(const SpiContext *spi, const RollupState *state);

/* A number that changes when OIDs lose their meaning: in a restore, an upgrade or a replica. */
extern int64 state_epoch(const Rollup *rollup);

/* The table that has taken the name under which the rollup knew its source, or InvalidOid. */
extern Oid state_table_with_source_name(const Rollup *rollup, const RollupState *state);

/* Whether a crash has emptied the unlogged tables since the last refresh.  False on a standby. */
extern bool state_saw_crash(const Rollup *rollup, const RollupState *state, Snapshot snapshot);

#pragma GCC visibility pop

#endif
