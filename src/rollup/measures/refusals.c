/*
 * refusals.c
 *		Refusing what a measure cannot be or take, with what to write instead.
 *
 * Most aggregates that a rollup cannot keep can be computed from some that it can.  Whoever writes
 * avg(bytes) is told to keep sum(bytes) and count(bytes), and how to divide them.
 */
#include "postgres.h"

#include "access/transam.h"
#include "mb/pg_wchar.h"
#include "nodes/nodeFuncs.h"
#include "nodes/parsenodes.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/ruleutils.h"

#include "pg/catalog/extension.h"
#include "rollup/measures/refusals.h"

/* In a hint, {x} stands for the aggregated argument, {p} for a percentile and {f} for the FILTER.
 */
typedef struct Advice
{
	const char *aggregates; /* each with a space before and after it */
	const char *extension;	/* or NULL for the server's own */
	const char *hint;
} Advice;

static const Advice advice[] = {
	{" avg ", NULL,
	 "Keep sum({x}){f} AS total, count({x}){f} AS n, and read sum(total) / nullif(sum(n), 0)."},
	{" percentile_cont percentile_disc ", NULL,
	 "With the extension tdigest, keep tdigest({x}, 100){f} AS digest, and read "
	 "tdigest_percentile(digest, {p})."},
	{" tdigest_percentile tdigest_percentile_of tdigest_avg tdigest_sum ", "tdigest",
	 "Keep tdigest({x}, 100){f} AS digest, and apply this aggregate to the digests when reading."},
	{" mode ", NULL,
	 "Keep hc_agg({x}){f} AS items, and read hc_top_items(hc_union_agg(items), 1)."},
	{" variance var_samp var_pop stddev stddev_samp stddev_pop ", NULL,
	 "Keep count({x}){f} AS n, sum(({x})::numeric){f} AS total, sum(({x})::numeric ^ 2){f} AS "
	 "squares.  The sample variance is (sum(squares) - sum(total) ^ 2 / sum(n)) / (sum(n) - 1)."},
};

/* Hints for calls that match no function, by the function's name. */
static const char *const call_hints[][2] = {
	{"hc_sum_agg",
	 "It takes a key and an integer weight.  For two decimal places, count hundredths, as in "
	 "hc_sum_agg(product, round(100 * price)::bigint)."},
	{"tdigest",
	 "It takes a number and a compression, as in tdigest(milliseconds, 100), and needs CREATE "
	 "EXTENSION tdigest.  For an interval, write extract(epoch FROM duration)."},
	{"hll_add_agg",
	 "It takes a hash, as in hll_add_agg(hll_hash_text(visitor)), and needs CREATE EXTENSION hll."},
};

void
refuse_in_measure(const char *measure, const char *what, const char *hint)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("measure \"%s\" cannot use %s", measure, what),
					hint != NULL ? errhint("%s", hint) : 0));
	pg_unreachable();
}

void
refuse_expression(const char *measure)
{
	ereport(ERROR, (errcode(ERRCODE_GROUPING_ERROR),
					errmsg("measure \"%s\" must be one call of an aggregate", measure),
					errhint("Put columns in \"group_by\", and compute with the measures when "
							"reading them.")));
	pg_unreachable();
}

static const Advice *
advice_for(Oid aggregate)
{
	const char *name = psprintf(" %s ", get_func_name(aggregate));

	for (size_t i = 0; i < lengthof(advice); i++)
	{
		if (strstr(advice[i].aggregates, name) != NULL &&
			(advice[i].extension != NULL ? function_is_of_extension(aggregate, advice[i].extension)
										 : aggregate < FirstNormalObjectId))
			return &advice[i];
	}
	return NULL;
}

bool
refusal_is_final(Oid aggregate)
{
	return advice_for(aggregate) != NULL;
}

static const char *
text_of(Node *expression, List *names)
{
	return deparse_expression(strip_implicit_coercions(expression), names, false, false);
}

static char *
fill_in(const char *hint, const Aggref *call, List *names)
{
	StringInfoData text;

	initStringInfo(&text);
	for (const char *next = hint; *next != '\0'; next += *next == '{' ? strlen("{x}") : 1)
	{
		if (*next != '{')
			appendStringInfoChar(&text, *next);
		else if (next[1] == 'x')
			appendStringInfoString(
				&text, text_of((Node *) linitial_node(TargetEntry, call->args)->expr, names));
		else if (next[1] == 'p')
			appendStringInfoString(&text, text_of(linitial(call->aggdirectargs), names));
		else if (call->aggfilter != NULL)
			appendStringInfo(&text, " FILTER (WHERE %s)", text_of((Node *) call->aggfilter, names));
	}
	return text.data;
}

void
refuse_aggregate(const char *measure, const Aggref *call, List *names)
{
	const Advice *known = names != NIL ? advice_for(call->aggfnoid) : NULL;

	refuse_in_measure(
		measure, psprintf("the aggregate %s", format_procedure(call->aggfnoid)),
		known != NULL
			? fill_in(known->hint, call, names)
			: psprintf("A rollup keeps %s.  If another aggregate merges the results of this one, "
					   "write hc_merged_by(%s(...), 'that_aggregate(%s)').",
					   measure_kind_names(), get_func_name(call->aggfnoid),
					   format_type_be(call->aggtype)));
}

void
refuse_negative_weight(const RollupMeasure *measure, const char *column)
{
	const char *weight = column != NULL ? quote_identifier(column) : "weight";
	const char *aggregate = measure->kind->aggregate;

	ereport(ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 column != NULL
				 ? errmsg("column \"%s\" is a weight, and cannot be negative", column)
				 : errmsg("the weight of measure \"%s\" cannot be negative", measure->name),
			 errhint("A sketch cannot subtract.  Keep refunds as a measure of their own, with "
					 "%s(key, %s) FILTER (WHERE %s > 0) and %s(key, -%s) FILTER (WHERE %s < 0), "
					 "and subtract when reading.",
					 aggregate, weight, weight, aggregate, weight, weight)));
	pg_unreachable();
}

void
refusal_explain_call(void *context)
{
	const WrittenMeasure *measure = context;
	const FuncCall *written = (const FuncCall *) measure->expression;

	/* Any other position is that of a function or an operator within the arguments. */
	if (geterrcode() != ERRCODE_UNDEFINED_FUNCTION || !IsA(written, FuncCall) ||
		geterrposition() != pg_mbstrlen_with_len(measure->query, written->location) + 1)
		return;
	for (size_t i = 0; i < lengthof(call_hints); i++)
	{
		if (strcmp(strVal(llast(written->funcname)), call_hints[i][0]) == 0)
			errhint("%s", call_hints[i][1]);
	}
}
