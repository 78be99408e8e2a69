/*
 * rollup.h
 *		A rollup's definition, in memory.  docs/rollup-internals.md describes what one is made of.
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

#include "rollup/definition/measures.h"
#include "rollup/time/tiers.h"

#pragma GCC visibility push(hidden)

#define ROLLUP_FORMAT 2

/* The queue's index has the bucket too. */
#define ROLLUP_MAX_GROUPS (INDEX_MAX_KEYS - 1)

/* The relations of a rollup.  Format 1 has the first five. */
typedef enum RollupPart
{
	PART_VIEW,
	PART_STORE,
	PART_QUEUE,
	PART_STATE,
	PART_DEFINITION,
	PART_TENURES,
	PART_CANARY,
	PART_TIERS, /* the view behind the function of the rollup's name */
} RollupPart;

#define NUM_PARTS (PART_TIERS + 1)

static inline bool
part_is_view(int part)
{
	return part == PART_VIEW || part == PART_DEFINITION || part == PART_TIERS;
}

/*
 * The constants of a definition.  Format 1 has those up to the retention as its first columns,
 * and format 2 has them all in its subquery "settings".
 */
typedef enum Setting
{
	SETTING_FORMAT,			  /* integer */
	SETTING_VIEW,			  /* regclass */
	SETTING_STORE,			  /* regclass */
	SETTING_QUEUE,			  /* regclass */
	SETTING_STATE,			  /* regclass */
	SETTING_WIDTH,			  /* interval */
	SETTING_ZONE,			  /* text */
	SETTING_TEMPLATE,		  /* sketch */
	SETTING_FREEZE_AFTER,	  /* interval, or NULL */
	SETTING_RETENTION,		  /* interval, or NULL */
	SETTING_TENURES,		  /* regclass */
	SETTING_CANARY,			  /* regclass */
	SETTING_TIERS_VIEW,		  /* regclass */
	SETTING_ROW_TYPE,		  /* a NULL of the type that the function returns, or NULL::integer */
	SETTING_TIERS,			  /* jsonb, or NULL */
	SETTING_ORIGIN,			  /* timestamp, or NULL */
	SETTING_SOURCE_RETENTION, /* interval, or NULL */
	SETTING_ON_RELOAD,		  /* text, or NULL */
	SETTING_IS_KEYED,		  /* boolean */
	SETTING_LAYOUT,			  /* integer */
} Setting;

#define NUM_SETTINGS (SETTING_LAYOUT + 1)

typedef enum OnReload
{
	ON_RELOAD_UNSET,
	ON_RELOAD_ADD,
	ON_RELOAD_REPLACE,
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
	Oid parts[NUM_PARTS]; /* InvalidOid for those that its format lacks */
	Oid row_type;		  /* of the function of its name; InvalidOid if it has none */
	Oid source;			  /* InvalidOid if it has none */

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
	int32 layout;

	Interval *width;
	const char *zone;
	bool has_origin;
	Timestamp origin;
	Jsonb *coarser;				/* the "tiers" parameter, or NULL */
	Datum template;				/* of the sketches that name none */
	Interval *freeze_after;		/* or NULL */
	Interval *retention;		/* or NULL */
	Interval *source_retention; /* or NULL */
	OnReload on_reload;

	/* What rollup_complete() derives from the above. */
	Tiers tiers;
	int nmeasures;
	RollupMeasure *measures;
} Rollup;

/*
 * Reads a definition view; NULL if the relation is none, which any user can fake.  It leaves out
 * rollup_complete(), so that it raises no error whatever the view holds, and locks no table.
 */
extern Rollup *rollup_try_load(Oid definition);

/* Derives the tiers and the measures, and raises an error if they will not do. */
extern void rollup_complete(Rollup *rollup);

/* Both of those. */
extern Rollup *rollup_load(Oid definition);

/* The definition that a view refers to, and that names the view in turn; or InvalidOid. */
extern Oid rollup_definition_of(Oid view);

/* The rollup that a user names, which the user must own. */
extern Rollup *rollup_find_owned(const text *name, bool missing_ok);

/* Parses a name as SQL does; what is no valid name in SQL is taken to the letter. */
extern RangeVar *rollup_parse_name(const text *name);

/* A copy of a view's query; NULL for any other relation.  No lock is kept. */
extern Query *rollup_view_query(Oid relid);

extern SourceColumn rollup_source_column(Oid source, AttrNumber number);

/* Makes the tables go when the definition does.  A dump loses this, so each refresh calls it. */
extern void rollup_bind_parts(const Rollup *rollup);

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
rollup_is_weight_type(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

static inline bool
rollup_has_weight(const Rollup *rollup)
{
	return rollup->weight.number != InvalidAttrNumber;
}

#pragma GCC visibility pop

#endif
