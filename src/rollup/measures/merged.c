/*
 * merged.c
 *		Measures that run one aggregate on rows, and another on its results.
 *
 * A rollup knows nothing of another extension's type, so it leaves all to two aggregates.  With
 * hll, a writer runs hll_add_agg over its rows for an entry, and a refresh or a reader runs
 * hll_union_agg over those results.  What is stored is always a result, which the type can dump and
 * its next release can read.  An aggregate's own combine function would need the state to be
 * stored, and promises neither.
 *
 * No state is kept between calls, either.  That of hll takes 128 kB, and a statement can have
 * thousands of deltas open.  So rows and results wait as plain values, and an aggregate runs over
 * all of them at once.  That also pays just once for changing to the owner's rights and settings.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "rollup/measures/aggregate_call.h"
#include "rollup/measures/merged.h"
#include "rollup/measures/refusals.h"

/*
 * Values wait until they take this much.  That is 20,000 numbers, or 200 results of hll or tdigest
 * at their usual sizes, so the cost of starting an aggregate hardly counts.
 */
#define MAX_WAITING_BYTES (256 * 1024)

/* The arguments of an aggregate for some rows, as datumSerialize() writes them. */
typedef struct Waiting
{
	StringInfoData bytes;
	int count;
} Waiting;

typedef struct MergedState
{
	Waiting rows;
	Waiting results;
	bool has_rows;	  /* if only such as the filter leaves out, for a result such as 0 */
	int merged_bytes; /* of "results" after their last merge */
} MergedState;

/* The types of a measure's inputs. */
typedef struct Inputs
{
	int count;
	Oid types[MEASURE_MAX_INPUTS];
	int16 lengths[MEASURE_MAX_INPUTS];
	bool by_value[MEASURE_MAX_INPUTS];
} Inputs;

/* One call of compute(). */
typedef struct Work
{
	const ScalarMeasure *scalar;
	const Waiting *rows;	/* or NULL */
	const Waiting *results; /* or NULL */
	NullableDatum result;
} Work;

void
merged_read(RollupMeasure *measure, const Aggref *call, int ninputs)
{
	const ListCell *cell;

	foreach (cell, call->args)
	{
		Expr *argument = lfirst_node(TargetEntry, cell)->expr;
		const int number = foreach_current_index(cell);

		if (get_typtype(exprType((Node *) argument)) == TYPTYPE_PSEUDO)
			refuse_in_measure(
				measure->name,
				psprintf("an argument of type %s", format_type_be(exprType((Node *) argument))),
				"Cast it to a type that a column can have.");
		if (number >= ninputs && contain_var_clause((Node *) argument))
			refuse_in_measure(measure->name,
							  psprintf("a column in argument %d of %s", number + 1,
									   get_func_name(call->aggfnoid)),
							  "Write a constant.");
		if (number >= ninputs)
			measure->parameters = lappend(measure->parameters, argument);
		else if (number == 1)
			measure->second = argument;
	}
}

Oid
merged_find_beside(Oid aggregate, const char *name, int nargs, const Oid *types)
{
	const Oid found = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
									  PointerGetDatum(buildoidvector(types, nargs)),
									  ObjectIdGetDatum(get_func_namespace(aggregate)));

	if (!OidIsValid(found) || getExtensionOfObject(ProcedureRelationId, found) !=
								  getExtensionOfObject(ProcedureRelationId, aggregate))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_FUNCTION),
				 errmsg("the extension of aggregate %s lacks the aggregate %s that a rollup needs",
						get_func_name(aggregate), name),
				 errhint("Update that extension with ALTER EXTENSION.")));
	return found;
}

static bool
is_compiled(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);

	const Oid language = ((Form_pg_proc) GETSTRUCT(tuple))->prolang;

	ReleaseSysCache(tuple);
	return language == ClanguageId || language == INTERNALlanguageId;
}

List *
merged_functions(const RollupMeasure *measure)
{
	if (!OidIsValid(measure->merge))
		return NIL;

	const List *all =
		list_concat(aggregate_functions(measure->aggregate), aggregate_functions(measure->merge));
	List *functions = NIL;
	const ListCell *cell;

	foreach (cell, all)
	{
		if (!is_compiled(lfirst_oid(cell)))
			functions = lappend_oid(functions, lfirst_oid(cell));
	}
	return functions;
}

static void
prepare(ScalarMeasure *scalar, const RollupMeasure *measure)
{
	const Expr *const expressions[MEASURE_MAX_INPUTS] = {measure->argument, measure->second};
	Inputs *inputs = palloc0(sizeof(Inputs));

	for (int i = 0; i < MEASURE_MAX_INPUTS && expressions[i] != NULL; i++)
	{
		inputs->types[i] = exprType((const Node *) expressions[i]);
		get_typlenbyval(inputs->types[i], &inputs->lengths[i], &inputs->by_value[i]);
		inputs->count++;
	}
	scalar->takes_rows = true;
	scalar->own = inputs;
}

/* The row that a TOAST pointer refers to may be gone by the time that the aggregate runs. */
static void
put_value(Waiting *waiting, NullableDatum value, bool by_value, int length)
{
	const Datum whole = !value.isnull && length == -1
							? PointerGetDatum(PG_DETOAST_DATUM_PACKED(value.value))
							: value.value;
	const int start = waiting->bytes.len;

	pack_bytes(&waiting->bytes, NULL, datumEstimateSpace(whole, value.isnull, by_value, length));

	char *place = waiting->bytes.data + start;

	datumSerialize(whole, value.isnull, by_value, length, &place);
	if (whole != value.value)
		pfree(DatumGetPointer(whole));
}

/* Adds rows of "width" waiting values each, which go to the start of "arguments". */
static void
feed(AggregateCall *call, const Waiting *waiting, int width, NullableDatum *arguments)
{
	MemoryContext outer = MemoryContextSwitchTo(aggregate_row_memory(call));
	char *next = waiting->bytes.data;

	for (int row = 0; row < waiting->count; row++)
	{
		for (int i = 0; i < width; i++)
			arguments[i].value = datumRestore(&next, &arguments[i].isnull);
		aggregate_add(call, arguments);
	}
	MemoryContextSwitchTo(outer);
}

static NullableDatum
evaluate_parameter(Expr *parameter)
{
	NullableDatum result;

	if (IsA(parameter, Const))
		return (NullableDatum){((Const *) parameter)->constvalue,
							   ((Const *) parameter)->constisnull};
	result.value = ExecEvalExpr(ExecInitExpr(expression_planner(parameter), NULL),
								CreateStandaloneExprContext(), &result.isnull);
	return result;
}

static NullableDatum
aggregate_rows(const ScalarMeasure *scalar, const Waiting *rows)
{
	const RollupMeasure *measure = scalar->measure;
	const Inputs *inputs = scalar->own;
	NullableDatum arguments[FUNC_MAX_ARGS];
	Oid types[FUNC_MAX_ARGS];
	int nargs = inputs->count;
	const ListCell *cell;

	memcpy(types, inputs->types, sizeof(inputs->types));
	foreach (cell, measure->parameters)
	{
		types[nargs] = exprType(lfirst(cell));
		arguments[nargs++] = evaluate_parameter(lfirst(cell));
	}

	AggregateCall *call =
		aggregate_begin(measure->aggregate, nargs, types, measure->type, measure->input_collation);

	feed(call, rows, inputs->count, arguments);
	return aggregate_finish(call);
}

static void
run_aggregates(void *context)
{
	Work *work = context;
	const RollupMeasure *measure = work->scalar->measure;
	Oid type = measure->type;
	NullableDatum argument;

	work->result = work->rows != NULL ? aggregate_rows(work->scalar, work->rows)
									  : (NullableDatum){.isnull = true};
	if (work->results == NULL || work->results->count == 0)
		return;

	AggregateCall *call = aggregate_begin(measure->merge, 1, &type, type, measure->collation);

	feed(call, work->results, 1, &argument);
	if (!work->result.isnull)
		aggregate_add(call, &work->result);
	work->result = aggregate_finish(call);
}

static void
report_measure(void *name)
{
	errcontext("computing measure \"%s\" of a rollup", (const char *) name);
}

/* The result for some rows and some other results, in the current memory context. */
static NullableDatum
compute(const ScalarMeasure *scalar, const Waiting *rows, const Waiting *results)
{
	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup aggregate", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);
	ErrorContextCallback context = {error_context_stack, report_measure,
									unconstify(char *, scalar->measure->name)};
	Work work = {.scalar = scalar, .rows = rows, .results = results};

	error_context_stack = &context;
	scalar->run_as_owner(scalar->rollup, run_aggregates, &work);
	error_context_stack = context.previous;
	MemoryContextSwitchTo(outer);
	if (!work.result.isnull)
		work.result.value = scalar->length == -1
								? PointerGetDatum(PG_DETOAST_DATUM_COPY(work.result.value))
								: datumCopy(work.result.value, scalar->by_value, scalar->length);
	MemoryContextDelete(memory);
	return work.result;
}

static MergedState *
state_of(ScalarState *state)
{
	if (state->merged == NULL)
	{
		state->merged = palloc0(sizeof(MergedState));
		state->merged->rows.bytes = pack_begin(32);
		state->merged->results.bytes = pack_begin(32);
	}
	return state->merged;
}

/* Replaces all that waits by one result. */
static void
condense(const ScalarMeasure *scalar, MergedState *merged)
{
	const NullableDatum result =
		compute(scalar, merged->has_rows ? &merged->rows : NULL, &merged->results);

	merged->has_rows = false;
	merged->rows.count = merged->rows.bytes.len = 0;
	merged->results.count = merged->results.bytes.len = 0;
	if (!result.isnull)
	{
		put_value(&merged->results, result, scalar->by_value, scalar->length);
		merged->results.count++;
		if (!scalar->by_value)
			pfree(DatumGetPointer(result.value));
	}
	merged->merged_bytes = merged->results.bytes.len;
}

/* A result that grows with its rows waits until it has doubled, or the work would be quadratic. */
static void
condense_if_large(const ScalarMeasure *scalar, MergedState *merged)
{
	const int64 added =
		(int64) merged->rows.bytes.len + merged->results.bytes.len - merged->merged_bytes;

	if (added > Max(MAX_WAITING_BYTES, merged->merged_bytes) &&
		(merged->has_rows || merged->results.count > 1))
		condense(scalar, merged);
}

static void
add_row(ScalarMeasure *scalar, ScalarState *state, Datum input)
{
	const ScalarRow *row = (const ScalarRow *) DatumGetPointer(input);
	const Inputs *inputs = scalar->own;
	MergedState *merged = state_of(state);

	merged->has_rows = true;
	if (!row->passes_filter)
		return;
	for (int i = 0; i < inputs->count; i++)
		put_value(&merged->rows, row->inputs[i], inputs->by_value[i], inputs->lengths[i]);
	merged->rows.count++;

	/* The rows of an aggregate without arguments take no room. */
	if (merged->rows.count == MAX_WAITING_BYTES)
		condense(scalar, merged);
	condense_if_large(scalar, merged);
}

static void
add_result(ScalarMeasure *scalar, ScalarState *state, Datum result)
{
	MergedState *merged = state_of(state);

	put_value(&merged->results, (NullableDatum){.value = result}, scalar->by_value, scalar->length);
	merged->results.count++;
	condense_if_large(scalar, merged);
}

/* A result that meets no other is passed on as it is. */
static NullableDatum
finish(ScalarMeasure *scalar, const ScalarState *state)
{
	const MergedState *merged = state->merged;
	NullableDatum result = {.isnull = true};

	if (merged == NULL)
		return result;
	if (merged->has_rows || merged->results.count > 1)
		return compute(scalar, merged->has_rows ? &merged->rows : NULL, &merged->results);

	char *next = merged->results.bytes.data;

	if (merged->results.count == 1)
		result.value = datumRestore(&next, &result.isnull);
	return result;
}

void
merged_try(ScalarMeasure *scalar, const ScalarRow *row)
{
	ScalarState state = {0};

	for (int i = 0; i < 2; i++)
	{
		add_row(scalar, &state, PointerGetDatum(row));
		condense(scalar, state.merged);
	}
}

const ScalarOps merged_ops = {prepare, NULL, add_row, add_result, finish};
