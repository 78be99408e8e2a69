/*
 * scalar.c
 *		What the measures that are no sketches have in common.
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "rollup/measures/scalar.h"

void
scalar_prepare(ScalarMeasure *scalar, const RollupMeasure *measure, const struct Rollup *rollup,
			   OwnerRunner run_as_owner)
{
	*scalar = (ScalarMeasure){
		.ops = measure->kind->scalar,
		.type = measure->type,
		.collation = measure->input_collation,
		.measure = measure,
		.rollup = rollup,
		.run_as_owner = run_as_owner,
	};
	get_typlenbyval(scalar->type, &scalar->length, &scalar->by_value);
	scalar->ops->prepare(scalar, measure);
}

void
scalar_replace(const ScalarMeasure *scalar, ScalarState *state, Datum datum)
{
	if (state->has_value && !scalar->by_value)
		pfree(DatumGetPointer(state->value));
	state->value = datum;
	state->has_value = true;
}

/* The row that a TOAST pointer refers to may be gone by the time that the value is stored. */
void
scalar_keep(const ScalarMeasure *scalar, ScalarState *state, Datum datum)
{
	scalar_replace(scalar, state,
				   scalar->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(datum))
										: datumCopy(datum, scalar->by_value, scalar->length));
}

NullableDatum
scalar_as_it_is(ScalarMeasure *scalar, const ScalarState *state)
{
	(void) scalar;
	return (NullableDatum){.value = state->value, .isnull = !state->has_value};
}
