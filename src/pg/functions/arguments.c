/*
 * arguments.c
 *		Reading the arguments of the functions that ask about keys.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/numeric.h"

#include "core/spread/spread.h"
#include "pg/functions/arguments.h"
#include "pg/datum/result.h"
#include "pg/keys/item_parse.h"

uint64
count_argument(FunctionCallInfo fcinfo, int argument, const char *name)
{
	const int64 value = PG_GETARG_INT64(argument);

	if (value < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be at least 0, not %lld", name, (long long) value)));
	return (uint64) value;
}

static float8
share_argument(FunctionCallInfo fcinfo, int argument)
{
	const float8 share = PG_GETARG_FLOAT8(argument);

	if (!(share >= 0 && share <= 1))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("min_share must be from 0 to 1, not %g", share),
						errhint("One percent is 0.01.")));
	return share;
}

/* In decimal, as the user wrote it: in binary, 0.07 of 100 is more than 7. */
static uint64
share_of(float8 share, uint64 total)
{
	const Datum product =
		DirectFunctionCall2(numeric_mul, DirectFunctionCall1(float8_numeric, Float8GetDatum(share)),
							NumericGetDatum(int64_to_numeric((int64) total)));

	return (uint64) DatumGetInt64(
		DirectFunctionCall1(numeric_int8, DirectFunctionCall1(numeric_ceil, product)));
}

uint64
threshold_arguments(FunctionCallInfo fcinfo, const char *function, uint64 total)
{
	if (PG_ARGISNULL(1) == PG_ARGISNULL(2))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s needs exactly one of min_count and min_share", function),
						errhint("For example: %s(s, min_share => 0.01).", function)));
	return PG_ARGISNULL(1) ? share_of(share_argument(fcinfo, 2), total)
						   : count_argument(fcinfo, 1, "min_count");
}

Period
period_argument(FunctionCallInfo fcinfo, int argument, Extent extent)
{
	const Settings settings = default_settings();

	if (PG_ARGISNULL(argument))
		return (Period){.counts = summary_empty(&settings)};

	const Summary summary = value_decode(PG_GETARG_DATUM(argument), extent);

	if (summary.shape.measure != MEASURE_SPREAD)
		return (Period){summary, {summary.total, summary.total, summary.total}};

	const Summary counts = spread_as_counts(&summary, current_arena());

	return (Period){counts, spread_total(&summary, &counts)};
}

void
warn_if_few_names(FunctionCallInfo fcinfo, const Summary *summary, uint64 k)
{
	if (k <= summary->name_count || summary_unlisted_max(summary) == 0)
		return;
	if (!fcinfo->flinfo->fn_retset)
		result_forbid_reuse(fcinfo);

	/* A spread sketch does not record what it has forgotten. */
	const bool has_forgotten =
		summary->shape.measure != MEASURE_SPREAD && summary->forgotten_keys > 0;

	if (result_should_warn())
		ereport(WARNING, (errmsg("the sketch names only %u keys, fewer than the %llu asked for",
								 summary->name_count, (unsigned long long) k),
						  has_forgotten ? errdetail("hc_forget has erased some of its names.") : 0,
						  errhint("Ask for fewer, or build the sketch with a larger capacity.")));
}

/*
 * The text of a row shows the padding of a char(n) field, and its key does not.
 * A sketch does not record which of its text fields were char(n), and in the
 * others trailing blanks count.  So text from an unknown source is taken as it
 * is, and the user is told if dropping the blanks would find a key.
 */
void
warn_if_padded(FunctionCallInfo fcinfo, int argument, const Summary *summary, const KeyCodec *codec,
			   Key key)
{
	if (*summary->shape.kind != KIND_ROW || codec->type != TEXTOID ||
		codec->padded_fields != NULL || memchr(key_data(&key), ' ', key_length(key)) == NULL ||
		summary_find(summary, key) != NULL)
		return;

	const Key unpadded = item_without_padding(summary->shape.kind, PG_GETARG_DATUM(argument));

	if (summary_find(summary, unpadded) == NULL)
		return;
	result_forbid_reuse(fcinfo);
	if (result_should_warn())
		ereport(WARNING,
				(errmsg("the sketch names this key only without the blanks that end its fields"),
				 errhint("If a field is char(n), pass the row itself, or leave out its padding.")));
}
