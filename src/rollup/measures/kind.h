/*
 * kind.h
 *		What a rollup needs to know of an aggregate to keep it as a measure.
 *
 * A rollup never has all rows of an entry at once.  They come a statement at a time, and entries
 * are added up into wider tiers.  So a measure must be able to combine its results, and there are
 * two ways in which it can get its rows:
 *
 * - A sketch is large, and loses accuracy when it is built in many small steps.  The writer puts
 *   each row's inputs into the queue, and a refresh counts many statements' rows in one pass.
 *
 * - Any other result is a scalar: a small value, such as a sum or a t-digest.  The writer
 *   aggregates its own rows, and puts just the value into the queue.  A refresh combines the
 * values.
 *
 * A kind of measure has the operations for one of the two.  To add a kind, write a file like
 * extreme.c, sketches.c or tdigest.c, declare the kind here, and list it in kind.c.
 */
#ifndef SKETCH_ROLLUP_KIND_H
#define SKETCH_ROLLUP_KIND_H

#include "fmgr.h"
#include "nodes/primnodes.h"
#include "catalog/pg_type_d.h"

#include "core/summary/summary.h"
#include "rollup/measures/field.h"

#pragma GCC visibility push(hidden)

typedef struct MeasureKind MeasureKind;
struct Accumulator;
struct Rollup;

/* In the expressions, each Var has varno 1 and the number of a column of the source. */
typedef struct RollupMeasure
{
	const char *name;
	const MeasureKind *kind;
	Oid aggregate;	/* the function that the parser chose */
	Expr *argument; /* with the casts that the parser added; NULL for count(*) */
	Expr *second;	/* or NULL */
	Expr *filter;	/* or NULL */
	Datum template; /* of a sketch that names its own, else 0 */
	Oid type;		/* of the result */
	Oid collation;
	Oid input_collation;

	/* The kind's read() sets these, where it has them. */
	Oid merge;			/* the aggregate that combines results; see merged.c */
	List *parameters;	/* the arguments after the inputs, which use no column */
	int32 input_typmod; /* of an argument whose values combine only while that stays the same */
} RollupMeasure;

#define MEASURE_MAX_INPUTS 2

typedef struct SketchOps
{
	Measure measure;		 /* of the sketch's shape */
	FieldForm argument_form; /* how the queue holds the first input */
	FieldForm second_form;	 /* and the second, if there is one */

	/* Counts a row none of whose inputs is NULL.  "second" is NULL if the kind has one input. */
	void (*add_row)(struct Accumulator *accumulator, const FieldValue *argument,
					const FieldValue *second);
} SketchOps;

/* A row as an aggregate would get it, NULLs included. */
typedef struct ScalarRow
{
	bool passes_filter; /* if not, it has no inputs */
	NullableDatum inputs[MEASURE_MAX_INPUTS];
} ScalarRow;

/* Calls "work" as the rollup's owner, under the rules for the expressions of measures. */
typedef void (*OwnerRunner)(const struct Rollup *rollup, void (*work)(void *context),
							void *context);

/* A measure that is no sketch, ready to be computed. */
typedef struct ScalarMeasure
{
	const struct ScalarOps *ops;
	Oid type; /* of the result */
	int16 length;
	bool by_value;
	Oid collation; /* of the input */

	/* For a kind that runs code which is neither the server's nor the extension's. */
	const RollupMeasure *measure;
	const struct Rollup *rollup;
	OwnerRunner run_as_owner;

	/* The kind's prepare() sets these. */
	bool counts_rows;	 /* a row's input is 1 or 0, for whether its argument is there */
	bool takes_integers; /* a row's input is an int64, whatever the width of its argument */
	bool takes_rows;	 /* a row's input points to a ScalarRow */
	FmgrInfo function;	 /* for the kind's own use */
	void *own;			 /* likewise */
} ScalarMeasure;

/* A result in the making.  All zeros stands for no rows. */
typedef struct ScalarState
{
	bool has_value;
	bool has_integer;
	Datum value;

	/* A sum's, to be added to the value.  It spares a numeric addition for each row. */
	int64 integer;

	struct MergedState *merged; /* see merged.c */
} ScalarState;

/* No input or result that these get is NULL.  They keep copies in the current memory context. */
typedef struct ScalarOps
{
	void (*prepare)(ScalarMeasure *scalar, const RollupMeasure *measure);

	/* Whether add_row() is sure not to fail for the state's sake.  NULL if it never does. */
	bool (*has_room)(const ScalarMeasure *scalar, const ScalarState *state, Datum input);
	void (*add_row)(ScalarMeasure *scalar, ScalarState *state, Datum input);

	/* Adds what finish() returned for other rows. */
	void (*add_result)(ScalarMeasure *scalar, ScalarState *state, Datum result);

	/* It leaves the state as it is. */
	NullableDatum (*finish)(ScalarMeasure *scalar, const ScalarState *state);
} ScalarOps;

struct MeasureKind
{
	const char *aggregate; /* its name in SQL */
	int ninputs;		   /* a sketch may have a template after these */

	/* One of these is NULL. */
	const SketchOps *sketch;
	const ScalarOps *scalar;

	/* The rest is optional.  Without this, a sketch is our aggregate and a scalar the server's. */
	const char *extension;

	/* Writes out what a user's call leaves to the session, before the call is stored. */
	void (*complete)(Aggref *call);

	/* Takes the arguments from a call, in place of "ninputs", and refuses what will not do. */
	void (*read)(RollupMeasure *measure, const Aggref *call);

	/* Raises the errors that would otherwise come with the first row, whatever that holds. */
	void (*try_out)(ScalarMeasure *scalar);

	/* Raises an error for the inputs of a ScalarRow that the measure must not take. */
	void (*check_row)(const RollupMeasure *measure, const NullableDatum *inputs);

	/* Makes a call do the same, for a query that aggregates the rows by itself. */
	void (*guard)(Aggref *call);

	bool merges_across_parameters; /* so the history stays when those change */

	/* If the aggregate has an optional weight, the kind of the calls that give one. */
	const MeasureKind *weighted;
};

extern const MeasureKind keys_measure;
extern const MeasureKind weights_measure;
extern const MeasureKind spread_measure;
extern const MeasureKind elements_measure;
extern const MeasureKind prefix_measure;
extern const MeasureKind path_measure;

extern const MeasureKind count_measure;
extern const MeasureKind sum_measure;

extern const MeasureKind min_measure;
extern const MeasureKind max_measure;

extern const MeasureKind bool_and_measure;
extern const MeasureKind bool_or_measure;
extern const MeasureKind every_measure;
extern const MeasureKind bit_and_measure;
extern const MeasureKind bit_or_measure;
extern const MeasureKind bit_xor_measure;

extern const MeasureKind tdigest_measure;
extern const MeasureKind hll_add_measure;
extern const MeasureKind hll_union_measure;

/* Any aggregate for which the user has named another that merges its results. */
extern const MeasureKind merged_measure;

/* The kind that keeps an aggregate, or NULL if none does. */
extern const MeasureKind *measure_kind_of(Oid aggregate);

/* The names of all kinds, as a list for a message. */
extern char *measure_kind_names(void);

static inline bool
measure_is_sketch(const RollupMeasure *measure)
{
	return measure->kind->sketch != NULL;
}

static inline bool
measure_has_weight(const RollupMeasure *measure)
{
	return measure_is_sketch(measure) && measure->kind->sketch->second_form == FIELD_WEIGHT;
}

static inline bool
type_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

#pragma GCC visibility pop

#endif
