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
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "rollup/definition/owner.h"
#include "rollup/definition/structure.h"
#include "rollup/refresh/pass.h"
#include "rollup/refresh/refresh.h"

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
		const char *name = get_attname(rollup->parts[PART_VIEW], (AttrNumber) (group + 2), false);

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

static Datum
bucket_as_timestamptz(const Rollup *rollup, int64 start)
{
	const Datum bucket = entry_time(rollup, start);

	if (rollup->time.type == TIMESTAMPTZOID)
		return bucket;
	return DirectFunctionCall1(
		rollup->time.type == DATEOID ? date_timestamptz : timestamp_timestamptz, bucket);
}

/* NULL for an entry that matches the source.  Changes that only wait for a refresh do. */
static const char *
state_of(const Books *books, const Stored *stored, RowSum counted)
{
	const RowSum in_source = shares_total(&books->source);
	RowSum present = NO_ROWS;

	for (int i = 0; i < books->shares.count; i++)
	{
		if (tenure_is_present(tenures_by_id(books->survey->tenures, books->shares.items[i].tenure)))
			present = sum_plus(present, books->shares.items[i].sum);
	}
	if (sum_equal(counted, in_source))
		return NULL;
	if (!sum_equal(present, in_source) || stored->doubts != 0 ||
		!sum_is_zero(shares_get(&stored->shares, SHARE_STALE)))
		return "differs";
	return "history";
}

static void
check_entry(Books *books, SPIPlanPtr groups, const ReturnSetInfo *result)
{
	const Survey *survey = books->survey;
	const Rollup *rollup = survey->job->rollup;
	const Stored stored = store_read(survey->store, survey->job->snapshot, books->tier, books->key);
	const RowSum leaving = shares_get(&books->shares, SHARE_STALE);
	char nulls[ROLLUP_MAX_GROUPS];

	shares_add_all(&books->shares, &stored.shares);

	const RowSum counted = sum_minus(shares_total(&books->shares), leaving);
	const char *state = state_of(books, &stored, counted);

	if (state == NULL)
		return;
	for (int group = 0; group < rollup->ngroups; group++)
		nulls[group] = books->key->nulls[group] ? 'n' : ' ';

	MemoryContext memory = CurrentMemoryContext;

	if (SPI_execute_plan(groups, books->key->groups, nulls, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not convert the groups of rollup \"%s\"", rollup->name);
	MemoryContextSwitchTo(memory);

	Datum values[NUM_CHECK_COLUMNS] = {
		[CHECK_BUCKET] = bucket_as_timestamptz(rollup, books->key->start),
		[CHECK_GROUPS] = job_value(0, 0, NULL),
		[CHECK_COUNTED] = Int64GetDatum(Max(counted.rows, 0)),
		[CHECK_IN_SOURCE] = Int64GetDatum(shares_total(&books->source).rows),
		[CHECK_STATE] = CStringGetTextDatum(state),
	};
	bool no_nulls[NUM_CHECK_COLUMNS] = {0};

	tuplestore_putvalues(result->setResult, result->setDesc, values, no_nulls);
	SPI_freetuptable(SPI_tuptable);
}

static void
check_period(const RollupJob *job, Period period, const ReturnSetInfo *result)
{
	const Rollup *rollup = job->rollup;
	const RollupState state = state_read(rollup, job->snapshot);
	const Layout *layout = layout_create(rollup);
	SPIPlanPtr groups = prepare_groups(rollup);
	Survey survey = {
		.job = job,
		.store = entry_table(layout, PART_STORE, AccessShareLock),
		.queue = entry_table(layout, PART_QUEUE, AccessShareLock),
		.tenures = tenures_load(job, state.refreshes + 1),
		.floors = floors_of(rollup, state.kept_since),
	};
	Books books;

	survey_all(&survey, survey_whole_buckets(&survey, period));

	MemoryContext memory =
		AllocSetContextCreate(CurrentMemoryContext, "rollup books", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(memory);

	while (books_read(&survey, &books))
	{
		if (scope_has_time(survey.whole, books.key->start))
			check_entry(&books, groups, result);
		books_replay(&books, NULL, NULL);
		MemoryContextReset(memory);
	}
	MemoryContextSwitchTo(outer);
	sorter_end(survey.sorter);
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
	owner_check_source(rollup);
	if (OidIsValid(rollup->source))
	{
		LockRelationOid(rollup->source, AccessShareLock);
		(void) find_all_inheritors(rollup->source, AccessShareLock, NULL);
	}
	structure_check_rollup(rollup, AccessShareLock);
	InitMaterializedSRF(fcinfo, 0);

	RollupJob job = job_begin(rollup, GetTransactionSnapshot());

	job.read_only = true;
	state_check_snapshot(rollup, job.snapshot);
	check_period(&job, period, (const ReturnSetInfo *) fcinfo->resultinfo);
	job_end(&job);
	return (Datum) 0;
}
