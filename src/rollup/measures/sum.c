/*
 * sum.c
 *		The measures count and sum.
 */
#include "postgres.h"

#include <math.h>

#include "common/int.h"
#include "nodes/nodeFuncs.h"
#include "utils/cash.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "rollup/measures/scalar.h"

static Oid
addition_of(Oid type)
{
	switch (type)
	{
		case INT8OID:
			return F_INT8PL;
		case NUMERICOID:
			return F_NUMERIC_ADD;
		case FLOAT4OID:
			return F_FLOAT4PL;
		case FLOAT8OID:
			return F_FLOAT8PL;
		case INTERVALOID:
			return F_INTERVAL_PL;
		case MONEYOID:
			return F_CASH_PL;
		default:
			elog(ERROR, "a rollup cannot add values of type %u", type);
	}
}

static void
prepare_sum(ScalarMeasure *scalar, const RollupMeasure *measure)
{
	scalar->takes_integers = type_is_integer(getBaseType(exprType((Node *) measure->argument)));
	fmgr_info(addition_of(scalar->type), &scalar->function);
}

/* A count is a sum of ones, and of zeros for the rows that it passes over. */
static void
prepare_count(ScalarMeasure *scalar, const RollupMeasure *measure)
{
	(void) measure;
	scalar->counts_rows = scalar->takes_integers = true;
	fmgr_info(F_INT8PL, &scalar->function);
}

/* PostgreSQL 17 takes the extreme numbers of months for infinities, which may not add up. */
static bool
intervals_can_add(const Interval *a, const Interval *b)
{
	int32 days;
	int64 time;

	return llabs((int64) a->month) + llabs((int64) b->month) < PG_INT32_MAX &&
		   !pg_add_s32_overflow(a->day, b->day, &days) &&
		   !pg_add_s64_overflow(a->time, b->time, &time);
}

/* The stored form of a numeric begins with the bits 10 only if it is finite and below 10^256. */
static bool
numeric_is_short(Datum value)
{
	uint16 header;

	memcpy(&header, VARDATA_ANY(PG_DETOAST_DATUM_PACKED(value)), sizeof(header));
	return header >> 14 == 2;
}

/* Two floats overflow only if both are finite and their sum is not. */
static bool
floats_can_add(double a, double b, double sum)
{
	return !isinf(sum) || isinf(a) || isinf(b);
}

static bool
has_room(const ScalarMeasure *scalar, const ScalarState *state, Datum input)
{
	const Datum sum = state->value;
	int64 cents;

	if (scalar->takes_integers || !state->has_value)
		return true;
	switch (scalar->type)
	{
		case FLOAT4OID:
			return floats_can_add(DatumGetFloat4(sum), DatumGetFloat4(input),
								  (float4) (DatumGetFloat4(sum) + DatumGetFloat4(input)));
		case FLOAT8OID:
			return floats_can_add(DatumGetFloat8(sum), DatumGetFloat8(input),
								  DatumGetFloat8(sum) + DatumGetFloat8(input));
		case MONEYOID:
			return !pg_add_s64_overflow(DatumGetCash(sum), DatumGetCash(input), &cents);
		case INTERVALOID:
			return intervals_can_add(DatumGetIntervalP(sum), DatumGetIntervalP(input));
		case NUMERICOID:
			return numeric_is_short(sum) && numeric_is_short(input);
		default:
			return false;
	}
}

static Datum
integer_result(const ScalarMeasure *scalar, int64 integer)
{
	return scalar->type == NUMERICOID ? NumericGetDatum(int64_to_numeric(integer))
									  : Int64GetDatum(integer);
}

static void
add_result(ScalarMeasure *scalar, ScalarState *state, Datum result)
{
	if (state->has_value)
		scalar_replace(scalar, state, FunctionCall2(&scalar->function, state->value, result));
	else
		scalar_keep(scalar, state, result);
}

static void
add_row(ScalarMeasure *scalar, ScalarState *state, Datum input)
{
	int64 sum;

	if (!scalar->takes_integers)
	{
		add_result(scalar, state, input);
		return;
	}
	if (pg_add_s64_overflow(state->integer, DatumGetInt64(input), &sum))
	{
		add_result(scalar, state, integer_result(scalar, state->integer));
		sum = DatumGetInt64(input);
	}
	state->integer = sum;
	state->has_integer = true;
}

static NullableDatum
finish(ScalarMeasure *scalar, const ScalarState *state)
{
	if (!state->has_integer)
		return scalar_as_it_is(scalar, state);

	const Datum integer = integer_result(scalar, state->integer);

	return (NullableDatum){.value = state->has_value
										? FunctionCall2(&scalar->function, state->value, integer)
										: integer};
}

static const ScalarOps count_ops = {prepare_count, NULL, add_row, add_result, finish};
static const ScalarOps sum_ops = {prepare_sum, has_room, add_row, add_result, finish};

const MeasureKind count_measure = {"count", 1, .scalar = &count_ops};
const MeasureKind sum_measure = {"sum", 1, .scalar = &sum_ops};
