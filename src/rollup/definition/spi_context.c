/*
 * spi_context.c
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

#include "pg/catalog/extension.h"
#include "rollup/definition/spi_context.h"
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
spi_set_until_popped(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}

void
spi_set_exact_literals(void)
{
	spi_set_until_popped("DateStyle", "ISO");
	spi_set_until_popped("IntervalStyle", "postgres");
	spi_set_until_popped("extra_float_digits", "3");
}

SpiContext
spi_context_begin_ddl(const Rollup *rollup)
{
	SpiContext spi = {.rollup = rollup, .guc_level = NewGUCNestLevel()};

	GetUserIdAndSecContext(&spi.outer_user, &spi.outer_security);
	for (size_t i = 0; i < lengthof(settings); i++)
		spi_set_until_popped(settings[i][0], settings[i][1]);
	spi_set_exact_literals();

	/* A rollup stays on this server.  Citus would try to copy its views, and warn that it cannot.
	 */
	if (GetConfigOption("citus.enable_ddl_propagation", true, false) != NULL)
		spi_set_until_popped("citus.enable_ddl_propagation", "off");
	if (SPI_connect() != SPI_OK_CONNECT)
		elog(ERROR, "SPI_connect failed");
	return spi;
}

/*
 * The restrictions are those of REFRESH MATERIALIZED VIEW: the owner's code can leave nothing in
 * the caller's session.  FORCE ROW LEVEL SECURITY is lifted as it is for foreign keys, because
 * the triggers see every row and a rebuild must agree with them.
 */
SpiContext
spi_context_begin(const Rollup *rollup, Snapshot snapshot)
{
	owner_check_relations(rollup);
	PushCopiedSnapshot(snapshot);

	SpiContext spi = spi_context_begin_ddl(rollup);

	spi.snapshot = GetActiveSnapshot();
	SetUserIdAndSecContext(rollup->owner, spi.outer_security | SECURITY_LOCAL_USERID_CHANGE |
											  SECURITY_RESTRICTED_OPERATION | SECURITY_NOFORCE_RLS);
	return spi;
}

SpiContext
spi_context_begin_reading(const Rollup *rollup)
{
	SpiContext spi = spi_context_begin(rollup, GetActiveSnapshot());

	spi.read_only = true;
	return spi;
}

void
spi_context_end(const SpiContext *spi)
{
	if (SPI_finish() != SPI_OK_FINISH)
		elog(ERROR, "SPI_finish failed");
	if (spi->snapshot != InvalidSnapshot)
		PopActiveSnapshot();
	AtEOXact_GUC(false, spi->guc_level);
	SetUserIdAndSecContext(spi->outer_user, spi->outer_security);
}

void
spi_advance(const SpiContext *spi)
{
	if (GetActiveSnapshot() != spi->snapshot)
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
prepare_checked(const SpiContext *spi, const char *const *statement)
{
	SPIPlanPtr plan = prepare(sql_expand_statement(spi->rollup, statement));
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
execute(const SpiContext *spi, SPIPlanPtr plan)
{
	finish(plan, SPI_execute_snapshot(plan, NULL, NULL, spi->snapshot, InvalidSnapshot,
									  spi->read_only, true, 0));
	return SPI_processed;
}

uint64
spi_run_statement(const SpiContext *spi, const char *const *statement)
{
	return execute(spi, prepare_checked(spi, statement));
}

void
spi_run_as_written(const SpiContext *spi, const char *sql)
{
	(void) execute(spi, prepare(sql));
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
spi_stream_statement(const SpiContext *spi, RowTaker take, void *context,
					 const char *const *statement)
{
	SPIPlanPtr plan = prepare_checked(spi, statement);
	RowStream stream = {
		.receiver = *None_Receiver,
		.take = take,
		.context = context,
		.memory = AllocSetContextCreate(CurrentMemoryContext, "rollup row", ALLOCSET_DEFAULT_SIZES),
	};
	const SPIExecuteOptions options = {.read_only = true, .dest = &stream.receiver};

	/* A statement that only reads takes the active snapshot, which is the SPI context's. */
	stream.receiver.receiveSlot = stream_row;
	finish(plan, SPI_execute_plan_extended(plan, &options));
	MemoryContextDelete(stream.memory);
}

Datum
spi_value(uint64 row, int column, bool *is_null)
{
	bool null;
	Datum value = SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column + 1, &null);

	if (is_null != NULL)
		*is_null = null;
	else if (null)
		elog(ERROR, "unexpected NULL in a rollup's tables");
	return value;
}
