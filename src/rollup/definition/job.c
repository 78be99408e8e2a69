/*
 * job.c
 *		Running a rollup's SQL.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/snapmgr.h"

#include "rollup/definition/extension.h"
#include "rollup/definition/job.h"
#include "rollup/definition/owner.h"

static const char *const settings[][2] = {
	{"search_path", "pg_catalog, pg_temp"},
	/* Fail rather than rebuild from some of the rows. */
	{"row_security", "off"},
	/* An array's literal must read back as what it was written from. */
	{"array_nulls", "on"},
	/*
	 * The queue's statistics are never current, so rule out the plans that a low estimate makes
	 * disastrous: quadratic joins, and a hash table of sketches that grow after it was sized.
	 */
	{"enable_nestloop", "off"},
	{"enable_hashagg", "off"},
	{"jit", "off"},
};

void
job_set_until_popped(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}

void
job_set_exact_literals(void)
{
	job_set_until_popped("DateStyle", "ISO");
	job_set_until_popped("IntervalStyle", "postgres");
	job_set_until_popped("extra_float_digits", "3");
}

RollupJob
job_begin_ddl(const Rollup *rollup)
{
	RollupJob job = {.rollup = rollup, .guc_level = NewGUCNestLevel()};

	GetUserIdAndSecContext(&job.outer_user, &job.outer_security);
	for (size_t i = 0; i < lengthof(settings); i++)
		job_set_until_popped(settings[i][0], settings[i][1]);
	job_set_exact_literals();
	if (SPI_connect() != SPI_OK_CONNECT)
		elog(ERROR, "SPI_connect failed");
	return job;
}

/*
 * The restrictions are those of REFRESH MATERIALIZED VIEW: the owner's code can leave nothing in
 * the caller's session.  FORCE ROW LEVEL SECURITY is lifted as it is for foreign keys, because
 * the triggers see every row and a rebuild must agree with them.
 */
RollupJob
job_begin(const Rollup *rollup, Snapshot snapshot)
{
	owner_check_parts(rollup);
	PushCopiedSnapshot(snapshot);

	RollupJob job = job_begin_ddl(rollup);

	job.snapshot = GetActiveSnapshot();
	SetUserIdAndSecContext(rollup->owner, job.outer_security | SECURITY_LOCAL_USERID_CHANGE |
											  SECURITY_RESTRICTED_OPERATION | SECURITY_NOFORCE_RLS);
	return job;
}

RollupJob
job_begin_reading(const Rollup *rollup)
{
	RollupJob job = job_begin(rollup, GetActiveSnapshot());

	job.read_only = true;
	return job;
}

void
job_end(const RollupJob *job)
{
	if (SPI_finish() != SPI_OK_FINISH)
		elog(ERROR, "SPI_finish failed");
	if (job->snapshot != InvalidSnapshot)
		PopActiveSnapshot();
	AtEOXact_GUC(false, job->guc_level);
	SetUserIdAndSecContext(job->outer_user, job->outer_security);
}

void
job_advance(const RollupJob *job)
{
	if (GetActiveSnapshot() != job->snapshot)
		elog(ERROR, "the snapshot of a rollup's job is not the active one");
	CommandCounterIncrement();
	UpdateActiveSnapshotCommandId();
}

static SPIPlanPtr
prepare(const char *sql)
{
	SPIPlanPtr plan = SPI_prepare(sql, 0, NULL);

	if (plan == NULL)
		elog(ERROR, "could not prepare \"%s\": %s", sql, SPI_result_code_string(SPI_result));
	return plan;
}

/* A plan that is not saved is never parsed again, so what is checked is what runs. */
static SPIPlanPtr
prepare_checked(const RollupJob *job, const char *const *statement)
{
	SPIPlanPtr plan = prepare(sql_expand_statement(job->rollup, statement));
	const CachedPlanSource *parsed = linitial(SPI_plan_get_plan_sources(plan));

	extension_check_calls((Node *) parsed->query_list);
	return plan;
}

static void
finish(SPIPlanPtr plan, int status)
{
	if (status < 0)
		elog(ERROR, "could not run a rollup's statement: %s", SPI_result_code_string(status));
	SPI_freeplan(plan);
}

static uint64
execute(const RollupJob *job, SPIPlanPtr plan)
{
	finish(plan, SPI_execute_snapshot(plan, NULL, NULL, job->snapshot, InvalidSnapshot,
									  job->read_only, true, 0));
	return SPI_processed;
}

uint64
job_run_statement(const RollupJob *job, const char *const *statement)
{
	return execute(job, prepare_checked(job, statement));
}

void
job_run_as_written(const RollupJob *job, const char *sql)
{
	(void) execute(job, prepare(sql));
}

typedef struct RowStream
{
	DestReceiver receiver;
	RowTaker take;
	void *context;
	MemoryContext memory;
} RowStream;

static bool
stream_row(TupleTableSlot *row, DestReceiver *receiver)
{
	const RowStream *stream = (const RowStream *) receiver;
	MemoryContext outer = MemoryContextSwitchTo(stream->memory);

	slot_getallattrs(row);
	stream->take(row, stream->context);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(stream->memory);
	return true;
}

void
job_stream_statement(const RollupJob *job, RowTaker take, void *context,
					 const char *const *statement)
{
	SPIPlanPtr plan = prepare_checked(job, statement);
	RowStream stream = {
		.receiver = *None_Receiver,
		.take = take,
		.context = context,
		.memory = AllocSetContextCreate(CurrentMemoryContext, "rollup row", ALLOCSET_DEFAULT_SIZES),
	};
	const SPIExecuteOptions options = {.read_only = true, .dest = &stream.receiver};

	/* A statement that only reads takes the active snapshot, which is the job's. */
	stream.receiver.receiveSlot = stream_row;
	finish(plan, SPI_execute_plan_extended(plan, &options));
	MemoryContextDelete(stream.memory);
}

Datum
job_value(uint64 row, int column, bool *is_null)
{
	bool null;
	Datum value = SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column + 1, &null);

	if (is_null != NULL)
		*is_null = null;
	else if (null)
		elog(ERROR, "unexpected NULL in a rollup's tables");
	return value;
}
