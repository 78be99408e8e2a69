/*
 * rollup.h
 *		A rollup's definition, in memory.  docs/internals/rollup-internals.md describes what one is
 * made of.
 *
 * The extension has no catalog.  A rollup is some ordinary relations with one owner, and some
 * triggers on its source, so that dump and restore, pg_upgrade, renames and privileges need no
 * help, and no code runs as the superuser that owns the extension.  They refer to each other by
 * regclass constants, which follow renames, dump as names and leave dependencies.
 *
 * All of that is stored in users' databases.  A release that changes it must raise ROLLUP_FORMAT
 * and go on serving the older formats.
 */
#ifndef SKETCH_ROLLUP_ROLLUP_H
#define SKETCH_ROLLUP_ROLLUP_H

#include "access/attnum.h"
#include "catalog/pg_type_d.h"
#include "datatype/timestamp.h"
#include "nodes/parsenodes.h"

#include "rollup/measures/measures.h"
#include "rollup/time/tiers.h"

#pragma GCC visibility push(hidden)

#define ROLLUP_FORMAT 2

/* The queue's index has the bucket too. */
#define ROLLUP_MAX_GROUPS (INDEX_MAX_KEYS - 1)

/* The relations of a rollup.  Format 1 has the first five. */
typedef enum RollupRelation
{
	ROLLUP_VIEW,
	ROLLUP_STORE,
	ROLLUP_QUEUE,
	ROLLUP_STATE,
	ROLLUP_DEFINITION,
	ROLLUP_VERSIONS,
	ROLLUP_CANARY,
	ROLLUP_TIERS_VIEW, /* the view behind the function of the rollup's name */
} RollupRelation;

#define NUM_ROLLUP_RELATIONS (ROLLUP_TIERS_VIEW + 1)

static inline bool
relation_is_view(int which)
{
	return which == ROLLUP_VIEW || which == ROLLUP_DEFINITION || which == ROLLUP_TIERS_VIEW;
}

/* The queue has the inputs of sketches in its deltas, and columns only for the other measures. */
static inline bool
relation_has_measure(RollupRelation which, const RollupMeasure *measure)
{
	return which == ROLLUP_STORE || !measure_is_sketch(measure);
}

typedef enum OnReload
{
	ON_RELOAD_UNSET,
	ON_RELOAD_ADD,
	ON_RELOAD_REPLACE,
	ON_RELOAD_ALWAYS_ADD,
} OnReload;

/* A column of the source.  A domain is taken as its base type. */
typedef struct SourceColumn
{
	const char *name;
	AttrNumber number; /* InvalidAttrNumber where there is no such column */
	Oid type;
	int32 typmod;
	Oid collation;
} SourceColumn;

typedef struct Rollup
{
	int format;
	const char *name; /* the view's, for messages */
	Oid owner;
	Oid relations[NUM_ROLLUP_RELATIONS]; /* InvalidOid for those that its format lacks */
	Oid row_type;			 /* of the function of its name; InvalidOid if it has none */
	Oid source;				 /* InvalidOid if it has none */
	const char *source_kind; /* the name of a SourceKind; NULL stands for "table" */

	SourceColumn time;
	int ngroups;
	SourceColumn groups[ROLLUP_MAX_GROUPS];

	/*
	 * A rollup made with "key" has one measure, named "sketch", and skips the rows that this
	 * measure skips.  Any other counts each row that has a time.
	 */
	bool is_keyed;
	SourceColumn key;
	SourceColumn weight;

	List *targets; /* the measures as TargetEntry nodes; NIL in format 1 */
	List *columns; /* a SourceColumn for each column used: the time, the groups, then the rest */

	/* Rises whenever the measures' inputs change, since digests of rows then change too. */
	int32 digest_version;

	Interval *width;
	const char *zone;
	bool has_origin;
	Timestamp origin;
	Jsonb *coarser;				/* the "tiers" parameter, or NULL */
	Datum template;				/* of the sketches that name none */
	Interval *freeze_after;		/* or NULL */
	Interval *retention;		/* or NULL */
	Interval *source_retention; /* or NULL */
	Interval *refresh_every;	/* or NULL */
	OnReload on_reload;

	/* What rollup_complete() derives from the above. */
	Tiers tiers;
	int nmeasures;
	RollupMeasure *measures;
} Rollup;

/* Derives the tiers and the measures, and raises an error if they will not do. */
extern void rollup_complete(Rollup *rollup);

/* A copy of a view's query; NULL for any other relation.  It neither waits for a lock nor keeps
 * one. */
extern Query *rollup_view_query(Oid relid);

/* The OIDs of the relations that a view reads, or names in a regclass constant. */
extern List *rollup_view_relations(Oid view);

extern SourceColumn rollup_source_column(Oid source, AttrNumber number);

static inline const Bucketing *
rollup_bucketing(const Rollup *rollup, int tier)
{
	return &rollup->tiers.tier[tier].bucketing;
}

static inline bool
rollup_is_time_type(Oid type)
{
	return type == TIMESTAMPTZOID || type == TIMESTAMPOID || type == DATEOID;
}

static inline bool
rollup_has_weight(const Rollup *rollup)
{
	return rollup->weight.number != InvalidAttrNumber;
}

#pragma GCC visibility pop

#endif
