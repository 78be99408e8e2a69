/*
 * extreme.c
 *		The measures min and max.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "rollup/measures/scalar.h"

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

static void
prepare(ScalarMeasure *scalar, const RollupMeasure *measure)
{
	fmgr_info(comparison_of(measure->aggregate), &scalar->function);
}

/* A row and a result are both just a candidate. */
static void
add(ScalarMeasure *scalar, ScalarState *state, Datum candidate)
{
	if (!state->has_value || DatumGetBool(FunctionCall2Coll(&scalar->function, scalar->collation,
															candidate, state->value)))
		scalar_keep(scalar, state, candidate);
}

static const ScalarOps extreme_ops = {prepare, NULL, add, add, scalar_as_it_is};

const MeasureKind min_measure = {"min", 1, .scalar = &extreme_ops};
const MeasureKind max_measure = {"max", 1, .scalar = &extreme_ops};
