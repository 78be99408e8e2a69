/*
 * measures.h
 *		The aggregates that a rollup keeps for each entry.
 */
#ifndef SKETCH_ROLLUP_MEASURES_H
#define SKETCH_ROLLUP_MEASURES_H

#include "nodes/parsenodes.h"

#pragma GCC visibility push(hidden)

/* A refresh keeps one working state of some megabytes for each sketch measure of each tier. */
#define ROLLUP_MAX_MEASURES 64

typedef enum AggregateKind
{
	AGGREGATE_KEYS,	   /* hc_agg(argument) */
	AGGREGATE_WEIGHTS, /* hc_sum_agg(argument, second) */
	AGGREGATE_SPREAD,  /* hc_spread_agg(argument, second) */
	AGGREGATE_EACH,	   /* hc_each_agg(argument) */
	AGGREGATE_COUNT,
	AGGREGATE_SUM,
	AGGREGATE_MIN,
	AGGREGATE_MAX,
} AggregateKind;

/* In the expressions, each Var has varno 1 and the number of a column of the source. */
typedef struct RollupMeasure
{
	const char *name;
	AggregateKind kind;
	Oid aggregate;	/* the function that the parser chose */
	Expr *argument; /* with the casts that the parser added; NULL for count(*) */
	Expr *second;	/* or NULL */
	Expr *filter;	/* or NULL */
	Datum template; /* of a sketch that names its own, else 0 */
	Oid type;		/* of the result */
	Oid collation;
	Oid input_collation;
} RollupMeasure;

static inline bool
measure_is_sketch(const RollupMeasure *measure)
{
	return measure->kind <= AGGREGATE_EACH;
}

/*
 * Parses a user's select list over a table, by the caller's search_path, and returns a List of
 * TargetEntry, each an Aggref.  Raises an error for whatever a rollup cannot keep.
 */
extern List *measures_parse(const char *text, Oid source);

/*
 * Checks such a list again, since anyone can write a definition, and returns an array of as many
 * measures.  It runs no SQL and nobody's functions.
 */
extern RollupMeasure *measures_read(const List *targets);

/* One measure of such a list. */
extern RollupMeasure measure_read(const TargetEntry *target);

/* The expressions that a measure evaluates for a row: its arguments and its filter. */
extern List *measure_inputs(const RollupMeasure *measure);

/* Whether two measures count the same thing, whatever their names and templates. */
extern bool measures_count_alike(const RollupMeasure *a, const RollupMeasure *b);

/* The kinds of the keys of a sketch measure, as kind.h writes them.  Refuses what is no key. */
extern char *measure_key_kind(const RollupMeasure *measure);
extern char *measure_other_kind(const RollupMeasure *measure); /* "" but for a spread */

/* A template from its text form, or from a call such as "heavycache(512)". */
extern Datum template_parse(const char *text);

/* The value of an expression that may stand as a template, or 0 for NULL. */
extern Datum template_evaluate(Expr *expression);

/* A SourceColumn for each column of the table that a list of measures reads. */
extern List *measures_columns(const List *targets, Oid source);

/*
 * The select list again, as the current search_path needs it, or NULL if the targets are not
 * expressions of those columns.  It opens no table.
 */
extern char *measures_deparse(const List *targets, const List *columns);

#pragma GCC visibility pop

#endif
