/*
 * trial.c
 *		Trying a rollup's measures before any write depends on them.
 *
 * Measures run as the owner and with a fixed search_path.  A function whose body calls "norm(t)"
 * instead of "public.norm(t)" works in the user's session, and then fails every write to the
 * source. It is better to fail the command that brings the function in.
 *
 * The body of an SQL function can be checked without running it.  Other languages look names up
 * only when they reach them, so those are run on a few rows of the source, if it has any.  Made-up
 * arguments would cover an empty source too, but a function may never return for those.
 *
 * A polled source needs no trial, since its writes run no measure.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "rollup/commands/trial.h"
#include "rollup/measures/merged.h"
#include "rollup/rows/fixed_settings.h"
#include "rollup/rows/scan.h"
#include "rollup/sources/source.h"

/* Enough rows to take a function's common branches, and too few to keep writers waiting. */
#define SAMPLE_CONDITION "true LIMIT 1000"

/* A function with a SET clause may bring its own search_path, so only the sample can judge it. */
static bool
check_sql_body(Oid function, void *unused)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	(void) unused;
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);

	const bool is_checkable = function >= FirstNormalObjectId &&
							  ((Form_pg_proc) GETSTRUCT(tuple))->prolang == SQLlanguageId &&
							  heap_attisnull(tuple, Anum_pg_proc_proconfig, NULL);

	ReleaseSysCache(tuple);
	if (is_checkable)
		(void) OidFunctionCall1(F_FMGR_SQL_VALIDATOR, ObjectIdGetDatum(function));
	return false;
}

static bool
check_sql_bodies(Node *node, void *unused)
{
	return node != NULL && (check_functions_in_node(node, check_sql_body, unused) ||
							expression_tree_walker(node, check_sql_bodies, unused));
}

static void
discard_delta(const Delta *delta, void *unused)
{
	(void) delta;
	(void) unused;
}

void
trial_run(const Rollup *rollup)
{
	List *inputs = NIL;
	List *functions = NIL;
	bool runs_aggregates = false;
	const ListCell *cell;

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		inputs = list_concat(inputs, measure_inputs(&rollup->measures[m]));
		functions = list_concat(functions, merged_functions(&rollup->measures[m]));
		runs_aggregates |= OidIsValid(rollup->measures[m].merge);
	}
	if (rollup->is_keyed || !OidIsValid(rollup->source) || source_kind_of(rollup)->is_polled ||
		(!runs_aggregates && settings_read_by((Expr *) inputs) != READS_ANY))
		return;

	const SpiContext spi = spi_context_begin(rollup, GetTransactionSnapshot());
	ErrorContextCallback context = {error_context_stack, settings_explain_search_path,
									unconstify(Rollup *, rollup)};
	SourceScan sample = {.spi = &spi, .layout = layout_create(rollup), .sink = discard_delta};

	spi_set_until_popped("check_function_bodies", "on");
	error_context_stack = &context;
	(void) check_sql_bodies((Node *) inputs, NULL);
	foreach (cell, functions)
		(void) check_sql_body(lfirst_oid(cell), NULL);
	error_context_stack = context.previous;

	for (int m = 0; m < rollup->nmeasures; m++)
	{
		if (rollup->measures[m].kind->try_out != NULL)
			rollup->measures[m].kind->try_out(&sample.layout->measures[m].scalar);
	}

	/* The scan is not strict: it skips a row with a bad value, and stops only for a bad function.
	 */
	scan_source(&sample, SAMPLE_CONDITION);
	spi_context_end(&spi);
}
