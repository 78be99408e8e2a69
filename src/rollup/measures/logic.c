/*
 * logic.c
 *		The measures bool_and, bool_or, every, bit_and, bit_or and bit_xor.
 *
 * Each folds one operator over its inputs, in any order, so a result is added just as a row is.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "rollup/measures/aggregate_call.h"
#include "rollup/measures/refusals.h"
#include "rollup/measures/scalar.h"

static void
prepare(ScalarMeasure *scalar, const RollupMeasure *measure)
{
	fmgr_info(linitial_oid(aggregate_functions(measure->aggregate)), &scalar->function);
}

static void
add(ScalarMeasure *scalar, ScalarState *state, Datum input)
{
	if (state->has_value)
		scalar_replace(scalar, state, FunctionCall2(&scalar->function, state->value, input));
	else
		scalar_keep(scalar, state, input);
}

/* Strings of different lengths would each get into the queue, and then fail every refresh. */
static void
read_bits(RollupMeasure *measure, const Aggref *call)
{
	(void) call;
	if (measure->type != BITOID)
		return;
	measure->input_typmod = exprTypmod((Node *) measure->argument);
	if (measure->input_typmod < 0)
		refuse_in_measure(measure->name, "bit strings of any length",
						  "Cast the argument to one length, as in flags::bit(8).");
}

static const ScalarOps logic_ops = {prepare, NULL, add, add, scalar_as_it_is};

const MeasureKind bool_and_measure = {"bool_and", 1, .scalar = &logic_ops};
const MeasureKind bool_or_measure = {"bool_or", 1, .scalar = &logic_ops};
const MeasureKind every_measure = {"every", 1, .scalar = &logic_ops};
const MeasureKind bit_and_measure = {"bit_and", 1, .scalar = &logic_ops, .read = read_bits};
const MeasureKind bit_or_measure = {"bit_or", 1, .scalar = &logic_ops, .read = read_bits};
const MeasureKind bit_xor_measure = {"bit_xor", 1, .scalar = &logic_ops, .read = read_bits};
