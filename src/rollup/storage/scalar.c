/*
 * scalar.c
 *		The measures that are no sketches: count, sum, min and max.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "common/int.h"
#include "nodes/nodeFuncs.h"
#include "utils/cash.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/numeric.h"
#include "utils/syscache.h"

#include "rollup/definition/rollup.h"
#include "rollup/storage/scalar.h"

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

/* The function of "<" for min, and of ">" for max. */
static Oid
comparison_of(Oid aggregate)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);

	const Oid comparison = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop;

	ReleaseSysCache(tuple);
	return get_opcode(comparison);
}

void
scalar_kind_init(ScalarKind *kind, const RollupMeasure *measure)
{
	*kind = (ScalarKind){
		.takes_integers =
			measure->kind == AGGREGATE_COUNT ||
			(measure->kind == AGGREGATE_SUM &&
			 rollup_is_weight_type(getBaseType(exprType((Node *) measure->argument)))),
		.is_extreme = measure->kind == AGGREGATE_MIN || measure->kind == AGGREGATE_MAX,
		.type = measure->type,
		.collation = measure->input_collation,
	};
	get_typlenbyval(kind->type, &kind->length, &kind->by_value);
	fmgr_info(kind->is_extreme ? comparison_of(measure->aggregate) : addition_of(kind->type),
			  &kind->function);
}

static void
replace_value(const ScalarKind *kind, Scalar *scalar, Datum value)
{
	if (scalar->has_value && !kind->by_value)
		pfree(DatumGetPointer(scalar->value));
	scalar->value = value;
	scalar->has_value = true;
}

void
scalar_add_result(ScalarKind *kind, Scalar *scalar, Datum result)
{
	const Datum plain = kind->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM(result)) : result;

	if (scalar->has_value && !kind->is_extreme)
		replace_value(kind, scalar, FunctionCall2(&kind->function, scalar->value, plain));
	else if (!scalar->has_value || DatumGetBool(FunctionCall2Coll(&kind->function, kind->collation,
																  plain, scalar->value)))
		replace_value(kind, scalar, datumCopy(plain, kind->by_value, kind->length));
	if (plain != result)
		pfree(DatumGetPointer(plain));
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

bool
scalar_can_add_row(const ScalarKind *kind, const Scalar *scalar, Datum input)
{
	const Datum sum = scalar->value;
	int64 cents;

	if (kind->takes_integers || kind->is_extreme || !scalar->has_value)
		return true;
	switch (kind->type)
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
integer_result(const ScalarKind *kind, int64 integer)
{
	return kind->type == NUMERICOID ? NumericGetDatum(int64_to_numeric(integer))
									: Int64GetDatum(integer);
}

void
scalar_add_row(ScalarKind *kind, Scalar *scalar, Datum input)
{
	int64 sum;

	if (!kind->takes_integers)
	{
		scalar_add_result(kind, scalar, input);
		return;
	}
	if (pg_add_s64_overflow(scalar->integer, DatumGetInt64(input), &sum))
	{
		scalar_add_result(kind, scalar, integer_result(kind, scalar->integer));
		sum = DatumGetInt64(input);
	}
	scalar->integer = sum;
	scalar->has_integer = true;
}

NullableDatum
scalar_result(ScalarKind *kind, const Scalar *scalar)
{
	if (!scalar->has_integer)
		return (NullableDatum){.value = scalar->value, .isnull = !scalar->has_value};

	const Datum integer = integer_result(kind, scalar->integer);

	return (NullableDatum){.value = scalar->has_value
										? FunctionCall2(&kind->function, scalar->value, integer)
										: integer};
}
