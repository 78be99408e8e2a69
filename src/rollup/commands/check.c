/*
 * check.c
 *		hc_check_rollup, which compares a rollup with its source and changes neither.
 */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "rollup/rows/entry.h"
#include "rollup/refresh/lock.h"
#include "rollup/refresh/refresh.h"
#include "rollup/refresh/upgrade.h"
#include "rollup/definition/find.h"
#include "rollup/tables/structure.h"

typedef enum CheckColumn
{
	CHECK_BUCKET,
	CHECK_GROUPS,
	CHECK_COUNTED,
	CHECK_IN_SOURCE,
	CHECK_STATE,
} CheckColumn;

#define NUM_CHECK_COLUMNS (CHECK_STATE + 1)

/* A statement that makes the groups a jsonb object, under the names that the view gives them. */
static SPIPlanPtr
prepare_groups(const Rollup *rollup)
{
	Oid types[ROLLUP_MAX_GROUPS];
	char *pairs = "";

	for (int group = 0; group < rollup->ngroups; group++)
	{
		const char *name =
			get_attname(rollup->relations[ROLLUP_VIEW], (AttrNumber) (group + 2), false);

		types[group] = rollup->groups[group].type;
		pairs = psprintf("%s%s%s, $%d", pairs, group > 0 ? ", " : "", quote_literal_cstr(name),
						 group + 1);
	}

	SPIPlanPtr plan =
		SPI_prepare(psprintf("SELECT jsonb_build_object(%s)", pairs), rollup->ngroups, types);

	if (plan == NULL)
		elog(ERROR, "SPI_prepare failed: %s", SPI_result_code_string(SPI_result));
	return plan;
}

typedef struct Report
{
	const Rollup *rollup;
	SPIPlanPtr groups;
	const ReturnSetInfo *result;
} Report;

static void
report_difference(const Difference *difference, void *context)
{
	const Report *report = context;
	const Rollup *rollup = report->rollup;
	MemoryContext memory = CurrentMemoryContext;
	char nulls[ROLLUP_MAX_GROUPS] = {0};

	for (int group = 0; group < rollup->ngroups; group++)
		nulls[group] = difference->key->nulls[group] ? 'n' : ' ';
	if (SPI_execute_plan(report->groups, difference->key->groups, nulls, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not convert the groups of rollup \"%s\"", rollup->name);
	MemoryContextSwitchTo(memory);

	Datum values[NUM_CHECK_COLUMNS] = {
		[CHECK_BUCKET] = entry_timestamptz(rollup, difference->key->start),
		[CHECK_GROUPS] = spi_value(0, 0, NULL),
		[CHECK_COUNTED] = Int64GetDatum(difference->rows_counted),
		[CHECK_IN_SOURCE] = Int64GetDatum(difference->rows_in_source),
		[CHECK_STATE] = CStringGetTextDatum(difference->is_history ? "history" : "differs"),
	};
	bool no_nulls[NUM_CHECK_COLUMNS] = {0};

	tuplestore_putvalues(report->result->setResult, report->result->setDesc, values, no_nulls);
	SPI_freetuptable(SPI_tuptable);
}

PG_FUNCTION_INFO_V1(hc_check_rollup);
Datum
hc_check_rollup(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0))
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("\"name\" cannot be NULL")));

	Rollup *rollup = rollup_find_owned(PG_GETARG_TEXT_PP(0), false);
	const Period period =
		refresh_period(rollup, PG_ARGISNULL(1) ? DT_NOBEGIN : PG_GETARG_TIMESTAMPTZ(1),
					   PG_ARGISNULL(2) ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(2));

	if (rollup->format != ROLLUP_FORMAT)
	{
		PreventCommandIfReadOnly("hc_check_rollup() on a rollup of version 1.0.0");
		rollup = refresh_upgrade(refresh_lock(rollup, AccessShareLock));
	}
	source_kind_of(rollup)->check_access(rollup);
	if (OidIsValid(rollup->source) &&
		source_kind_of(rollup)->lock_mode(rollup, AccessShareLock) != NoLock)
	{
		LockRelationOid(rollup->source, AccessShareLock);
		(void) find_all_inheritors(rollup->source, AccessShareLock, NULL);
	}
	structure_check_rollup(rollup, AccessShareLock);
	InitMaterializedSRF(fcinfo, 0);

	SpiContext spi = spi_context_begin(rollup, GetTransactionSnapshot());

	spi.read_only = true;
	state_check_snapshot(rollup, spi.snapshot);

	Report report = {rollup, prepare_groups(rollup), (const ReturnSetInfo *) fcinfo->resultinfo};

	source_kind_of(rollup)->compare(&spi, period, report_difference, &report);
	spi_context_end(&spi);
	return (Datum) 0;
}
