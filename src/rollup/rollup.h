/*
 * rollup.h
 *		What a continuous rollup is made of.
 *
 * The extension has no catalog.  A rollup is five ordinary relations with one owner, and some
 * triggers on its source, so that dump and restore, pg_upgrade, renames and privileges need no
 * help, and no code runs as the superuser that owns the extension.  They refer to each other by
 * regclass constants, which follow renames, dump as names and leave dependencies.
 *
 * A "cell" is one bucket of one group, and has the columns bucket, group_1, group_2...
 *
 * the view		What users read: for each cell, the store's sketch with the queue applied.
 * definition	A view of the source, with the columns of DefinitionColumn.  C code reads its
 *				constants from the parse tree; SQL reads the source through it.
 * store		(cell, sketch, row_count, digest).  row_count is the number of rows in the sketch.
 *				A cell is rebuilt only if the source still has as many: that is what keeps the
 *				history of rows that are gone.  digest is a sum of hashes of the rows, and only
 *				serves to recognize them if they come back in another table.
 * queue		The changes since the last refresh, with the columns of QueueColumn.
 * state		At most one row: the last refresh, and which partitions are counted.
 *
 * All of this is stored in users' databases.  A release that changes it must raise ROLLUP_FORMAT
 * and go on serving the older formats.
 */
#ifndef SKETCH_ROLLUP_ROLLUP_H
#define SKETCH_ROLLUP_ROLLUP_H

#include "access/attnum.h"
#include "catalog/pg_type_d.h"
#include "datatype/timestamp.h"
#include "nodes/parsenodes.h"

#include "rollup/bucket.h"

#pragma GCC visibility push(hidden)

#define ROLLUP_FORMAT 1

/* The store's unique index has the bucket too. */
#define ROLLUP_MAX_GROUPS (INDEX_MAX_KEYS - 1)

typedef enum RollupPart
{
	PART_VIEW,
	PART_STORE,
	PART_QUEUE,
	PART_STATE,
	PART_DEFINITION,
} RollupPart;

#define NUM_PARTS (PART_DEFINITION + 1)

typedef enum DefinitionColumn
{
	DEFINITION_FORMAT, /* named hc_rollup_format, which marks a view as a definition */
	DEFINITION_VIEW,   /* the other parts, in the order of RollupPart */
	DEFINITION_STORE,
	DEFINITION_QUEUE,
	DEFINITION_STATE,
	DEFINITION_WIDTH,
	DEFINITION_ZONE,
	DEFINITION_TEMPLATE,
	DEFINITION_FREEZE_AFTER,
	DEFINITION_RETENTION,
	DEFINITION_RELATION, /* the source's tableoid */
	DEFINITION_INPUTS,	 /* and on: the source's columns, in the order of RollupInput */
} DefinitionColumn;

typedef enum RollupInput
{
	INPUT_TIME,
	INPUT_KEY,
	INPUT_WEIGHT,
	INPUT_GROUPS, /* and on */
} RollupInput;

#define ROLLUP_MAX_INPUTS (INPUT_GROUPS + ROLLUP_MAX_GROUPS)

typedef enum QueueColumn
{
	QUEUE_RELATION, /* the table or partition that was written */
	QUEUE_DELTA,	/* a row joined the cell (1), left it (-1) or changed in it (0) */
	QUEUE_TICKET,	/* random where the cell needs a rebuild, else NULL; see read.c */
	QUEUE_BUCKET,
	QUEUE_INPUTS, /* and on, in the order of RollupInput, with the weight as a bigint */
} QueueColumn;

#define QUEUE_MAX_COLUMNS (QUEUE_INPUTS + ROLLUP_MAX_INPUTS)

/* A column of the source.  A domain is taken as its base type. */
typedef struct SourceColumn
{
	AttrNumber number; /* InvalidAttrNumber for the weight of a rollup that counts */
	Oid type;
	int32 typmod;
	Oid collation;
} SourceColumn;

typedef struct Rollup
{
	const char *name; /* the view's, for messages */
	Oid owner;
	Oid parts[NUM_PARTS];
	Oid source;
	int ninputs;
	SourceColumn inputs[ROLLUP_MAX_INPUTS];
	Interval *width;
	const char *zone;
	Bucketing bucketing;
	Datum template;
	Interval *freeze_after; /* or NULL */
	Interval *retention;	/* or NULL */
} Rollup;

/* Reads a definition view.  NULL if the relation is none, which any user can fake. */
extern Rollup *rollup_try_load(Oid definition);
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
	return rollup->inputs[INPUT_WEIGHT].number != InvalidAttrNumber;
}

static inline int
rollup_group_count(const Rollup *rollup)
{
	return rollup->ninputs - INPUT_GROUPS;
}

/* Makes the tables go when the definition does.  A dump loses this, so each refresh calls it. */
extern void rollup_bind_parts(const Rollup *rollup);

#pragma GCC visibility pop

#endif
