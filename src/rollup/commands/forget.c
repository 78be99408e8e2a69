/*
 * forget.c
 *		hc_forget_in_rollup.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "pg/keys/item_parse.h"
#include "pg/keys/key_call.h"
#include "rollup/definition/spi_context.h"
#include "rollup/definition/subtransaction.h"
#include "rollup/refresh/refresh.h"
#include "rollup/refresh/lock.h"
#include "rollup/refresh/upgrade.h"
#include "rollup/definition/find.h"

typedef enum ForgetArgument
{
	ARG_NAME,
	ARG_KEY,
	ARG_MEASURE,
} ForgetArgument;

typedef struct Attempt
{
	const char *kind;
	KeyCodec *codec;
	Datum key;
} Attempt;

static void
attempt_key(void *context)
{
	const Attempt *attempt = context;

	(void) item_as_key(attempt->kind, attempt->codec, attempt->key);
}

/* Whether a value is a key of that kind.  Only trying tells, since text is read as an item. */
static bool
is_key_of_kind(const char *kind, KeyCodec *codec, Datum key)
{
	ErrorData *error = subtransaction_try_and_undo(attempt_key, &(Attempt){kind, codec, key});

	if (error != NULL && ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_DATA_EXCEPTION &&
		error->sqlerrcode != ERRCODE_DATATYPE_MISMATCH)
		ReThrowError(error);
	return error == NULL;
}

/* A measure goes by the name of its column in the view. */
static int
find_sketch(const Rollup *rollup, const char *name)
{
	int measure = get_attnum(rollup->relations[ROLLUP_VIEW], name) - 2 - rollup->ngroups;

	if (measure < 0 || measure >= rollup->nmeasures)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
						errmsg("rollup \"%s\" has no measure \"%s\"", rollup->name, name)));
	if (!measure_is_sketch(&rollup->measures[measure]))
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("measure \"%s\" is not a sketch", name)));
	return measure;
}

/* The numbers of the measure that was named, or else of all that could have the key. */
static List *
choose_measures(const Rollup *rollup, FunctionCallInfo fcinfo)
{
	KeyCodec *codec = key_codec_for_argument(fcinfo, ARG_KEY);
	Datum key = PG_GETARG_DATUM(ARG_KEY);
	List *chosen = NIL;

	if (!PG_ARGISNULL(ARG_MEASURE))
	{
		int measure = find_sketch(rollup, text_to_cstring(PG_GETARG_TEXT_PP(ARG_MEASURE)));

		(void) item_as_key(measure_key_kind(&rollup->measures[measure]), codec, key);
		return list_make1_int(measure);
	}

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		const RollupMeasure *measure = &rollup->measures[m];

		if (measure_is_sketch(measure) && is_key_of_kind(measure_key_kind(measure), codec, key))
			chosen = lappend_int(chosen, m);
	}
	if (chosen == NIL)
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("no measure of rollup \"%s\" counts keys like this one", rollup->name)));
	return chosen;
}

/* An anonymous row cannot be written as a literal, but its text is its item. */
static char *
key_literal(Oid type, Datum key)
{
	if (type == RECORDOID)
		return sql_literal(TEXTOID, CStringGetTextDatum(OidOutputFunctionCall(F_RECORD_OUT, key)));
	return sql_literal(getBaseType(type), key);
}

/* Returns the number of entries that changed.  One can have several segments. */
static int64
forget_in_measure(const SpiContext *spi, int measure, const char *key)
{
	spi_run(spi,
			"WITH changed AS ("
			"  UPDATE {store} SET {measure} = {ext}.hc_forget({measure}, {key})"
			"  WHERE {ext}.hc_forget({measure}, {key}) OPERATOR({ext}.<>) {measure}"
			"  RETURNING tier, {entry})"
			" SELECT count(*) FROM (SELECT DISTINCT * FROM changed) AS entries",
			BIND("measure", sql_measure_name(measure)), BIND("key", key));
	return DatumGetInt64(spi_value(0, 0, NULL));
}

/* The waiting rows are folded in first, or the next refresh would bring the name back. */
PG_FUNCTION_INFO_V1(hc_forget_in_rollup);
Datum
hc_forget_in_rollup(PG_FUNCTION_ARGS)
{
	PreventCommandIfReadOnly("hc_forget_in_rollup()");
	if (PG_ARGISNULL(ARG_NAME) || PG_ARGISNULL(ARG_KEY))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("\"%s\" cannot be NULL", PG_ARGISNULL(ARG_NAME) ? "name" : "key")));

	const Rollup *rollup = refresh_upgrade(
		refresh_lock(rollup_find_owned(PG_GETARG_TEXT_PP(ARG_NAME), false), AccessShareLock));
	const List *measures = choose_measures(rollup, fcinfo);
	int64 changed = 0;
	const ListCell *cell;

	(void) refresh_run(rollup, REFRESH_DRAIN, NO_PERIOD);

	SpiContext spi = spi_context_begin(rollup, GetTransactionSnapshot());
	const char *key =
		key_literal(get_fn_expr_argtype(fcinfo->flinfo, ARG_KEY), PG_GETARG_DATUM(ARG_KEY));

	foreach (cell, measures)
		changed += forget_in_measure(&spi, lfirst_int(cell), key);
	spi_context_end(&spi);
	PG_RETURN_INT64(changed);
}
