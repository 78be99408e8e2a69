/*
 * merged_by.c
 *		The measure hc_merged_by(aggregate(...), 'merging_aggregate(type)').
 *
 * Nothing in the catalog says which aggregate merges another's results, and the types do not tell:
 * avg takes what avg returns, and an average of averages is wrong.  So the user names it.  The name
 * is a regprocedure constant in the definition's query, which thus depends on the aggregate,
 * follows its renaming, and is dumped with its name.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "rollup/measures/merged.h"
#include "rollup/measures/refusals.h"

static bool
is_plain_aggregate(Oid function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		return false;

	const bool is_plain = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggkind == AGGKIND_NORMAL;

	ReleaseSysCache(tuple);
	return is_plain;
}

/* The parser has not seen this call, and a function in C trusts the types of its arguments. */
static bool
takes_and_returns(Oid aggregate, Oid type)
{
	Oid *declared;
	int nargs;
	const Oid result = get_func_signature(aggregate, &declared, &nargs);

	if (nargs != 1)
		return false;
	if (!IsPolymorphicType(declared[0]))
		return declared[0] == type && result == type;
	return check_generic_type_consistency(&type, declared, 1) &&
		   enforce_generic_type_consistency(&type, declared, 1, result, false) == type;
}

static void
read_call(RollupMeasure *measure, const Aggref *call)
{
	const char *type = format_type_be(measure->type);

	if (call->aggkind != AGGKIND_NORMAL)
		refuse_in_measure(measure->name, "WITHIN GROUP", NULL);
	if (!is_plain_aggregate(measure->merge) || !takes_and_returns(measure->merge, measure->type))
		ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
						errmsg("%s cannot merge the results of measure \"%s\"",
							   format_procedure(measure->merge), measure->name),
						errhint("Name an aggregate that takes one argument of type %s, and returns "
								"that type.",
								type)));

	/* A second argument that uses no column is computed once, and not for each row. */
	const bool second_varies =
		list_length(call->args) > 1 && contain_var_clause(lsecond(call->args));

	merged_read(measure, call, second_varies ? 2 : 1);
}

static void
report_null_result(void *name)
{
	errcontext("the result of measure \"%s\", whose type must allow NULL", (const char *) name);
}

/* Any measure can be NULL, and the views have a NULL of its type for each row of the queue. */
static void
check_nullable(const RollupMeasure *measure)
{
	ErrorContextCallback context = {error_context_stack, report_null_result,
									unconstify(char *, measure->name)};

	if (get_typtype(measure->type) != TYPTYPE_DOMAIN)
		return;
	error_context_stack = &context;
	domain_check((Datum) 0, true, measure->type, NULL, NULL);
	error_context_stack = context.previous;
}

/* A function may never return for made-up arguments, so this one gets no row. */
static void
try_out(ScalarMeasure *scalar)
{
	check_nullable(scalar->measure);
	merged_try(scalar, &(ScalarRow){.passes_filter = false});
}

const MeasureKind merged_measure = {"hc_merged_by", .scalar = &merged_ops, .read = read_call,
									.try_out = try_out};
